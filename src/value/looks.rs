//! What a text looks like: a date, a time or a number in a spelling that is not read.

use std::sync::LazyLock;

use hashbrown::HashMap;
use regex::RegexSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    Date,
    Time,
    Number,
}

/// The patterns are about a text in lower case, with 9 for each digit.
const LOOKS: [(Look, &str); 12] = [
    (
        Look::Date,
        r"^(99?[-/. ]+99?[-/. ]+99(99)?|9999[-/. ]+99?[-/. ]+99?)\.?([ t,_]+9.*)?$",
    ),
    (
        Look::Date,
        r"^(99?[-/.]9999|99?/99?|9999[-/]9|[qhw]99?[-/ ]*(99)?99)$",
    ),
    (
        Look::Date,
        r"^(\pL+\.?,? )?99?(st|nd|rd|th|\.)?[-/ ]*(de |of )?\pL{3,}\.?[-/, ]+(de )?9999([ ,].*)?$",
    ),
    (
        Look::Date,
        r"^(\pL+\.?,? )?(9+(st|nd|rd|th)?[-/. ]*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?([-/.,' ]*9+(st|nd|rd|th)?){0,2}([ ,:]+9+:9.*)?$",
    ),
    (Look::Date, r"^9{2,4}[年년] ?99?[月월]"),
    (Look::Time, r"^9+(:9+){1,2}([.,]9+)? ?[a-z.]{0,4}$"),
    (Look::Time, r"^99?(\.99)? ?([ap]\.?m\.?|uhr)$"),
    (Look::Time, r"^99?h99$"),
    (Look::Time, r"^(9+ ?(d|h|m|min|s) ?){2,}$"),
    (
        Look::Number,
        r"^[-+−(<>~≈]? ?(\pL{0,3}\p{Sc}|(kr|rs|fr)\.? ?)? ?-?(9{1,3}([,.'’_\s]99)*([,.'’_\s]999)+|9+)?([.,]9+)?(e[-+]?9+)? ?(\p{Sc}|[%‰]|°[cf]?)?\)?[-+]?$",
    ),
    (
        Look::Number,
        r"^[-+−<>~]?\p{Sc}?9+([,.]9+)*(k|m|bn|[mk]?g|[mck]m|lbs?|oz|ml|[kmgt]b|m?s|min|h| \pL[\pL/.]*)$",
    ),
    (Look::Number, r"^(9+ )?9+/9+$"),
];

/// Tells how texts look, and remembers that for each layout.
#[derive(Default)]
pub(crate) struct Looks(HashMap<String, Option<Look>>);

impl Looks {
    pub fn of(&mut self, text: &str) -> Option<Look> {
        const MAX_LENGTH: usize = 48;
        static PATTERNS: LazyLock<RegexSet> = LazyLock::new(|| {
            RegexSet::new(LOOKS.map(|(_, pattern)| pattern)).expect("the patterns are valid")
        });
        let text = text.trim();
        if text.len() > MAX_LENGTH || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        // These signs mark a code or an address.
        if text.contains(['#', '@']) {
            return None;
        }
        let layout = text
            .to_lowercase()
            .replace(|character: char| character.is_ascii_digit(), "9");
        let look = *self.0.entry(layout).or_insert_with_key(|layout| {
            let first = PATTERNS.matches(layout).into_iter().next()?;
            Some(LOOKS[first].0)
        });
        look.filter(|&look| look != Look::Date || may_be_day(text))
    }
}

/// False for three numbers that are no day in any order, as in a version or a sort code.
fn may_be_day(text: &str) -> bool {
    let numbers: Vec<u32> = text
        .split(['-', '/', '.', ' '])
        .map_while(|part| part.parse().ok())
        .collect();
    let is_day = |day: u32, month: u32| (1..=31).contains(&day) && (1..=12).contains(&month);
    match numbers[..] {
        [first, second, third, ..] => {
            is_day(first, second) || is_day(second, first) || is_day(third, second)
        }
        _ => true,
    }
}
