//! Line charts as inline SVG. Names go in an HTML legend, so the SVG holds no user's text.

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(110, 110, 110),
];

pub struct Line {
    pub name: String,
    pub colour: usize,
    /// x, y and the half-width of the band around y.
    pub points: Vec<(f64, f64, f64)>,
}

pub fn chart(title: &str, lines: &[Line], x_label: &dyn Fn(&f64) -> String) -> Markup {
    let mut svg = String::new();
    let drawn = draw(&mut svg, lines, x_label);
    html! {
        figure {
            figcaption { (title) }
            @for line in lines {
                @let RGBColor(red, green, blue) = COLOURS[line.colour % COLOURS.len()];
                span.key style={ "border-color:rgb(" (red) "," (green) "," (blue) ")" } { (line.name) }
            }
            @match drawn {
                Ok(()) => (PreEscaped(svg)),
                Err(error) => p { "The chart could not be drawn: " (error) },
            }
        }
    }
}

fn span(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    // plotters cannot find ticks on an empty range.
    if high - low > 1e-9 * high.abs().max(1e-100) { low..high } else { low - low.abs() - 1.0..high + high.abs() + 1.0 }
}

fn draw(svg: &mut String, lines: &[Line], x_label: &dyn Fn(&f64) -> String) -> anyhow::Result<()> {
    let points = || lines.iter().flat_map(|line| &line.points);
    let (xs, ys) = (span(points().map(|point| point.0)), span(points().flat_map(|&(_, y, band)| [y - band, y + band])));
    let area = SVGBackend::with_string(svg, (860, 300)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut builder = ChartBuilder::on(&area);
    let mut chart =
        builder.margin(12).margin_right(60).x_label_area_size(24).y_label_area_size(64).build_cartesian_2d(xs, ys)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(6).y_labels(6).max_light_lines(0).bold_line_style(BLACK.mix(0.08)).label_style(("sans-serif", 15));
    mesh.x_label_formatter(x_label).y_label_formatter(&|y| super::tables::number(*y)).draw()?;
    for Line { colour, points, .. } in lines {
        let colour = COLOURS[colour % COLOURS.len()];
        if points.iter().any(|point| point.2 > 0.0) {
            let upper = points.iter().map(|&(x, y, band)| (x, y + band));
            let outline: Vec<_> = upper.chain(points.iter().rev().map(|&(x, y, band)| (x, y - band))).collect();
            chart.draw_series([Polygon::new(outline, colour.mix(0.2))])?;
        }
        chart.draw_series(LineSeries::new(points.iter().map(|&(x, y, _)| (x, y)), colour.stroke_width(2)))?;
    }
    Ok(area.present()?)
}
