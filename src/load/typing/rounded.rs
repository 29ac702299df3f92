//! Ids that a spreadsheet has rounded, such as `3.91E+16`. Equal ones need not have been equal.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use crate::base::{Diagnostic, Diagnostics};
use crate::ir::{Attribute, Catalog, Constraint, all_rules};
use crate::value::is_past_exact_floats;

/// A spreadsheet writes an integer so from twelve digits on, and leaves the last ones out. Past 2⁵³, any float does.
fn is_rounded(text: &str) -> bool {
    let [
        mantissa @ ..,
        letter @ (b'E' | b'e'),
        b'+',
        tens @ b'1'..=b'9',
        ones @ b'0'..=b'9',
    ] = text.as_bytes()
    else {
        return false;
    };
    let exponent = usize::from(10 * (tens - b'0') + ones - b'0');
    let digits = match mantissa {
        [b'1'..=b'9'] => &[][..],
        [b'1'..=b'9', b'.' | b',', fraction @ ..] => fraction,
        _ => return false,
    };
    let is_cut = *letter == b'E' && exponent >= 11 && digits.len() < exponent;
    // Ids have at most 64 bits, and larger floats are measurements.
    let is_float = exponent <= 19 && is_past_exact_floats(&text.replace(',', "."));
    digits.iter().all(u8::is_ascii_digit) && (is_cut || is_float)
}

impl Catalog {
    /// Refuses such a cell where a constraint would match it with another, or look it up. `keys` are the columns of keys.
    pub fn refuse_rounded_ids(
        &self,
        constraints: &[Constraint],
        keys: &[Attribute],
        diagnostics: &mut Diagnostics,
    ) {
        let mut matched = BTreeSet::from_iter(keys.iter().copied());
        for rule in all_rules(constraints) {
            let occurrences = rule.body.occurrences();
            for (column, term) in rule.body.atoms.iter().flat_map(|atom| atom.attributes()) {
                if term.as_var().is_some_and(|var| occurrences[var] > 1) {
                    matched.insert(column);
                }
            }
        }
        let references = constraints.iter().flat_map(Constraint::references);
        let referring: BTreeSet<Attribute> = references.flat_map(<[_; 2]>::from).collect();
        for &column in matched.union(&referring) {
            let own = self.type_of(column);
            if !own.has_bare_cells || own.is_stated {
                continue;
            }
            let mut seen = HashSet::new();
            let mut rounded = self.database.texts(column).filter(|text| is_rounded(text));
            if let Some(text) =
                rounded.find(|&text| referring.contains(&column) || !seen.insert(text))
                && let Some((subject, _)) = self.first_cell(&[column], |cell| {
                    self.database.dictionary.text(cell) == Some(text)
                })
            {
                let error = Diagnostic::error(format!(
                    "{subject} has `{text}`, which looks like an id that a spreadsheet has rounded, so its rows cannot be told apart"
                ));
                diagnostics.add(error.with_hint(format!(
                    "export the ids again as texts; {} in a .ic file takes them as they are",
                    self.type_statement(column, "text")
                )));
            }
        }
    }
}
