//! Writes a number as PostgreSQL stores a `numeric`: digits in base 10,000, the weight of the first, and the scale.

use super::datum::varlena_header;

const NEGATIVE: u16 = 0x4000;
const SHORT: u16 = 0x8000;
const SHORT_NEGATIVE: u16 = 0x2000;

/// `text` is a JSON number with an exponent of at most four digits.
pub fn write_numeric(text: &str, out: &mut Vec<u8>) {
    let (is_negative, unsigned) = text.strip_prefix('-').map_or((false, text), |rest| (true, rest));
    let (mantissa, exponent) =
        unsigned.split_once(['e', 'E']).map_or((unsigned, 0), |(it, power)| (it, power.parse().unwrap_or(0)));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let scale = (fraction.len() as i32 - exponent).max(0) as u16;

    // Each digit that is not zero, with its power of ten.
    let powers = (i32::MIN..whole.len() as i32 + exponent).rev();
    let digits = whole.bytes().chain(fraction.bytes()).zip(powers).filter(|(digit, _)| *digit != b'0');
    let weight = digits.clone().next().map(|(_, power)| power.div_euclid(4));
    let is_negative = is_negative && weight.is_some();
    let weight = weight.unwrap_or(0);

    let start = out.len();
    out.extend([0; 4]);
    if scale < 64 && (-64..64).contains(&weight) {
        let sign = if is_negative { SHORT_NEGATIVE } else { 0 };
        out.extend((SHORT | sign | scale << 7 | weight as u16 & 0x7f).to_ne_bytes());
    } else {
        out.extend((if is_negative { NEGATIVE } else { 0 } | scale).to_ne_bytes());
        out.extend((weight as i16).to_ne_bytes());
    }
    let first = out.len();
    for (digit, power) in digits {
        let at = first + 2 * (weight - power.div_euclid(4)) as usize;
        out.resize(at + 2, 0);
        let group = u16::from_ne_bytes([out[at], out[at + 1]])
            + u16::from(digit - b'0') * 10u16.pow(power.rem_euclid(4) as u32);
        out[at..].copy_from_slice(&group.to_ne_bytes());
    }
    let header = varlena_header(out.len() - start);
    out[start..start + 4].copy_from_slice(&header);
}
