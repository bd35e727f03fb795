//! Text in whichever encoding an editor saved it.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-16 without a byte-order mark shows in the zero halves of its ASCII letters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly = |zero: usize| {
        2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(zero, _)| pairs.len() > 1 && mostly(zero))
        .map(|(_, found)| found)
}

/// The difference matters beyond looks: the second byte of a Shift-JIS letter can be a `\`, which
/// at the end of a comment would swallow the next line.
fn is_shift_jis(bytes: &[u8]) -> bool {
    let is_rare_in_latin =
        |pair: &[u8]| matches!(pair, [0x81..=0x9F, _] | [0x80..=0xFF, 0x80..=0xFF | b'\\']);
    bytes.windows(2).any(is_rare_in_latin)
        && SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

/// The text with `\n` line ends, and without a byte-order mark or trailing NULs.
pub fn decode(bytes: &[u8]) -> String {
    let encoding = match (Encoding::for_bom(bytes), unmarked_utf16(bytes)) {
        (Some((marked, _)), _) | (None, Some(marked)) => marked,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ if is_shift_jis(bytes) => SHIFT_JIS,
        _ => WINDOWS_1252,
    };
    // A single NUL after UTF-16 text is half a letter.
    let is_wide = encoding == UTF_16LE || encoding == UTF_16BE;
    let bytes = match bytes {
        [whole @ .., 0] if is_wide && bytes.len() % 2 == 1 => whole,
        _ => bytes,
    };
    let (text, ..) = encoding.decode(bytes);
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\x1a']);
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "// été\nvoid main() {}\n";
        let wide = |order: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect()
        };
        let encoded = [
            format!("\u{feff}{text}\0").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            WINDOWS_1252.encode(text).0.into_owned(),
            wide(u16::to_le_bytes, "\u{feff}"),
            wide(u16::to_be_bytes, "\u{feff}"),
            wide(u16::to_le_bytes, ""),
            [wide(u16::to_be_bytes, ""), vec![0]].concat(),
        ];
        for bytes in encoded {
            assert_eq!(decode(&bytes), text, "{bytes:?}");
        }
    }

    #[test]
    fn a_shift_jis_comment_does_not_end_in_a_backslash() {
        let text = "// 表\nfloat x;\n";
        let bytes = SHIFT_JIS.encode(text).0;
        assert!(bytes.contains(&b'\\'));
        assert_eq!(decode(&bytes), text);
    }
}
