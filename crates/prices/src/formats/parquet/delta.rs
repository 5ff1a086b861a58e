//! The lengths of delta-coded texts, which the Parquet crate would allocate unchecked.
//!
//! The layout is that of `DELTA_BINARY_PACKED` in the Parquet format's `Encodings.md`.

use super::varint;

/// The sum of the lengths that start `bytes`, and what follows them. `None` if they are damaged or over `most`.
pub fn total_length(bytes: &[u8], most: usize) -> Option<(usize, &[u8])> {
    let (block_size, rest) = varint(bytes)?;
    let (miniblocks, rest) = varint(rest)?;
    let (count, rest) = varint(rest).filter(|&(count, _)| count <= most as u64)?;
    let (mut length, mut rest) = zigzag(rest)?;
    let miniblock_size = usize::try_from(block_size.checked_div(miniblocks)?).ok().filter(|&size| size > 0)?;
    let (mut total, mut left) = (usize::try_from(length).ok()?, count.saturating_sub(1) as usize);
    while left > 0 {
        let (least_change, after) = zigzag(rest)?;
        let widths;
        (widths, rest) = after.split_at_checked(usize::try_from(miniblocks).ok()?)?;
        for width in widths.iter().map(|&width| usize::from(width)) {
            if left == 0 {
                break;
            }
            let packed;
            (packed, rest) = rest.split_at_checked(miniblock_size.checked_mul(width)?.div_ceil(8))?;
            for index in 0..miniblock_size.min(left) {
                let bits = (index * width..(index + 1) * width).map(|bit| i32::from(packed[bit / 8] >> (bit % 8) & 1));
                length = length.wrapping_add(least_change).wrapping_add(bits.rfold(0, |sum, bit| sum << 1 | bit));
                total = total.checked_add(usize::try_from(length).ok()?)?;
            }
            left = left.saturating_sub(miniblock_size);
        }
    }
    Some((total, rest))
}

fn zigzag(bytes: &[u8]) -> Option<(i32, &[u8])> {
    varint(bytes).map(|(number, rest)| ((number >> 1) as i32 ^ -((number & 1) as i32), rest))
}
