//! Keeps users' text from acting on a terminal.

use itertools::Itertools;

/// Whether a terminal acts on the character: a control character, or one that turns the text around.
pub(crate) fn acts_on_terminal(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Users' text, with nothing in it that a terminal would act on.
pub(crate) fn escape_controls(text: &str) -> String {
    text.chars()
        .map(|character| {
            if acts_on_terminal(character) {
                character.escape_default().to_string()
            } else {
                character.into()
            }
        })
        .collect()
}

/// As `escape_controls`, for a text of several lines.
pub(crate) fn escape_in_lines(text: &str) -> String {
    let lines = text.replace("\r\n", "\n");
    let escaped = |line: &str| line.split('\t').map(escape_controls).join("\t");
    lines.split('\n').map(escaped).join("\n")
}
