//! One asset's bars, by column.

use sbetc_base::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Bars {
    pub times: Vec<Time>,
    pub closes: Vec<f64>,
    /// One per time, or empty, as `volumes` is: most wide files have neither.
    pub opens: Vec<Option<f64>>,
    pub volumes: Vec<Option<f64>>,
}

impl Bars {
    pub fn push(&mut self, time: Time, close: f64, open: Option<f64>, volume: Option<f64>) {
        for (column, value) in [(&mut self.opens, open), (&mut self.volumes, volume)] {
            if value.is_some() || !column.is_empty() {
                column.resize(self.times.len(), None);
                column.push(value);
            }
        }
        self.times.push(time);
        self.closes.push(close);
    }

    pub fn open(&self, index: usize) -> Option<f64> {
        *self.opens.get(index)?
    }

    pub fn volume(&self, index: usize) -> Option<f64> {
        *self.volumes.get(index)?
    }

    /// Adds the bars of `other` at these indices.
    pub fn extend(&mut self, other: &Self, indices: impl IntoIterator<Item = usize>) {
        for index in indices {
            self.push(other.times[index], other.closes[index], other.open(index), other.volume(index));
        }
    }

    /// Multiplies the prices before each of these bars by its factor, so that the latest stay as they were traded.
    pub fn rescale(&mut self, steps: impl IntoIterator<Item = (usize, f64)>) {
        let mut factors = vec![1.0; self.times.len()];
        steps.into_iter().for_each(|(bar, factor)| factors[bar] *= factor);
        let mut scale = 1.0;
        for (bar, factor) in factors.into_iter().enumerate().rev() {
            self.closes[bar] *= scale;
            self.opens.get_mut(bar).into_iter().flatten().for_each(|open| *open *= scale);
            scale *= factor;
        }
    }

    pub fn keep(&mut self, indices: impl IntoIterator<Item = usize>) {
        let all = std::mem::take(self);
        self.extend(&all, indices);
    }
}

/// The indices of a file's rows by time. Of rows with one time, the one written last, the finished bar, comes first.
pub fn time_order(times: &[Time]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    if times.first() <= times.last() {
        order.reverse();
    }
    order.sort_by_key(|&index| times[index]);
    order
}
