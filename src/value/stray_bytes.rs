//! Texts that are not valid UTF-8, as SQLite and MySQL's dumps may hold them.
//!
//! Each stray byte is held as one of the last private-use characters. Different bytes thus stay
//! different texts, and a script or a copy gets the same bytes back.

use std::borrow::Cow;

/// The character that stands for byte 0. Only those for 128 to 255 are used.
const BASE: u32 = 0x10_FE00;

/// The byte that the character stands for, if it does.
pub(crate) fn stray_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).checked_sub(BASE)?)
        .ok()
        .filter(|byte| !byte.is_ascii())
}

pub(crate) fn text_of_bytes(bytes: &[u8]) -> Cow<'_, str> {
    const FIRST_BYTE_OF_STAND_INS: u8 = 0xF4;
    if let Ok(text) = std::str::from_utf8(bytes)
        && !bytes.contains(&FIRST_BYTE_OF_STAND_INS)
    {
        return text.into();
    }
    let stand_in = |byte: u8| char::from_u32(BASE + u32::from(byte));
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            // A real character of that range is held as its bytes, so that it is not taken for one.
            if stray_byte(character).is_some() {
                let bytes = character.to_string().into_bytes();
                text.extend(bytes.into_iter().filter_map(stand_in));
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().iter().copied().filter_map(stand_in));
    }
    text.into()
}

/// The inverse of `text_of_bytes`.
pub(crate) fn bytes_of_text(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match stray_byte(character) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back() {
        let samples: [&[u8]; 4] = [
            b"caf\xe9",
            "café".as_bytes(),
            b"\xe2\x82 \xff",
            "\u{10FEE9}".as_bytes(),
        ];
        for bytes in samples {
            assert_eq!(bytes_of_text(&text_of_bytes(bytes)), bytes);
        }
        assert_eq!(text_of_bytes("café".as_bytes()), "café");
    }
}
