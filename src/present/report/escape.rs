//! How the templates escape every value. `askama.toml` selects it.

use std::fmt;

use askama::filters::{Escaper, Html};

/// The template engine's own escaping, and control characters in a form that a browser keeps.
#[derive(Clone, Copy)]
pub(crate) struct PageEscaper;

impl Escaper for PageEscaper {
    fn write_escaped_str<W: fmt::Write>(&self, mut out: W, text: &str) -> fmt::Result {
        for character in text.chars() {
            match character {
                // A browser would read a bare one as a line feed.
                '\r' => out.write_str("&#13;")?,
                '\n' | '\t' => out.write_char(character)?,
                // HTML cannot hold these, so they are shown as their pictures.
                '\0'..='\x1f' => out
                    .write_char(char::from_u32(0x2400 + u32::from(character)).ok_or(fmt::Error)?)?,
                _ => Html.write_escaped_char(&mut out, character)?,
            }
        }
        Ok(())
    }
}
