//! From a file's bytes to UTF-8, by what the bytes say of themselves.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

/// Stands for bytes that are no text in their encoding. UTF-8 never holds it, so its record is refused later on.
const MALFORMED: u8 = 0xff;

pub fn to_utf8(input: impl Read + 'static, named: Option<&'static Encoding>) -> io::Result<Box<dyn Read>> {
    let (mut head, mut rest) = split_head(Box::new(input))?;
    if head.starts_with(b"\x1f\x8b") {
        (head, rest) = split_head(Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest))))?;
    }
    if let Some(kind) = unreadable_kind(&head) {
        return Err(io::Error::other(format!("this is {kind}, not UTF-8 or UTF-16 text that is plain or gzipped")));
    }
    let (encoding, mark_length) = Encoding::for_bom(&head).unwrap_or(match head.as_slice() {
        // Every format starts with a character of ASCII.
        [0, 1..0x80, ..] => (UTF_16BE, 0),
        [1..0x80, 0, ..] => (UTF_16LE, 0),
        _ => (named.unwrap_or(UTF_8), 0),
    });
    let input = Cursor::new(head.split_off(mark_length)).chain(rest);
    if encoding == UTF_8 {
        return Ok(Box::new(input));
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    Ok(Box::new(Transcoder { input: BufReader::new(input), decoder, decoded: Cursor::default() }))
}

fn split_head(mut input: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    input.by_ref().take(4).read_to_end(&mut head)?;
    Ok((head, input))
}

fn unreadable_kind(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'P', b'K', 3, 4] => "a zip archive",
        [b'B', b'Z', b'h', _] => "packed with bzip2",
        [0xfd, b'7', b'z', b'X'] => "packed with xz",
        [0x28, 0xb5, 0x2f, 0xfd] => "packed with zstd",
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => "UTF-32",
        _ => return None,
    })
}

struct Transcoder<R> {
    input: R,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let (bytes, mut decoded) = (self.input.fill_buf()?, vec![0; 1 << 13]);
            let is_last = bytes.is_empty();
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut decoded, is_last);
            decoded.truncate(written);
            decoded.extend(matches!(result, DecoderResult::Malformed(..)).then_some(MALFORMED));
            self.input.consume(read);
            self.decoded = Cursor::new(decoded);
            self.decoder.take_if(|_| is_last);
        }
        self.decoded.read(output)
    }
}
