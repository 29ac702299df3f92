//! The locales of PostgreSQL, as far as their order of texts can be reproduced.

use std::sync::LazyLock;

use icu_collator::CollatorBorrowed;
use icu_collator::options::{AlternateHandling, CollatorOptions, Strength};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Locale {
    /// Texts order bytewise, and only ASCII letters have a case.
    C,
    /// Texts order bytewise, and all letters have a case.
    CodePoints,
    /// The order of the Unicode Collation Algorithm.
    Language,
    /// The same, but spaces and punctuation only break ties, as in some C libraries.
    LanguageWithoutSigns,
}

impl Locale {
    /// What a database may have whose dump does not say.
    pub const ANY: &[Self] = &[Self::Language, Self::LanguageWithoutSigns, Self::C];

    /// What a locale or a collation of this name may be. Empty for a language with an order of its own.
    pub fn named(name: &str, is_icu: bool) -> &'static [Self] {
        const WITH_COMMON_ORDER: [&str; 8] = ["und", "unicode", "en", "de", "fr", "it", "nl", "pt"];
        let name = name.to_lowercase();
        let language = name.split(['_', '-', '.']).next().unwrap_or_default();
        let has_options = name.contains('@')
            || name.contains("-u-")
            || name.starts_with("fr-ca")
            || name.starts_with("fr_ca");
        match name.as_str() {
            "c" | "posix" | "ucs_basic" => &[Self::C],
            "c.utf8" | "c.utf-8" | "pg_c_utf8" => &[Self::CodePoints],
            _ if has_options || !WITH_COMMON_ORDER.contains(&language) => &[],
            _ if is_icu || name.ends_with("-x-icu") || name == "unicode" => &[Self::Language],
            _ => &[Self::Language, Self::LanguageWithoutSigns],
        }
    }

    /// Bytes that sort as the text does. Different texts get different ones.
    pub fn sort_key(self, text: &str) -> Vec<u8> {
        static COLLATORS: LazyLock<[CollatorBorrowed; 2]> = LazyLock::new(|| {
            let mut without_signs = CollatorOptions::default();
            without_signs.alternate_handling = Some(AlternateHandling::Shifted);
            without_signs.strength = Some(Strength::Quaternary);
            [CollatorOptions::default(), without_signs].map(|options| {
                CollatorBorrowed::try_new(Default::default(), options)
                    .expect("the root collation is built in")
            })
        });
        let mut key = Vec::new();
        if let Self::Language | Self::LanguageWithoutSigns = self {
            let Ok(()) =
                COLLATORS[usize::from(self != Self::Language)].write_sort_key_to(text, &mut key);
            key.push(0);
        }
        key.extend(text.as_bytes());
        key
    }
}

/// For a constraint, which takes the orders of all languages for one.
pub(crate) fn named_locale(collation: &str) -> Option<Locale> {
    match collation {
        "c" | "posix" | "ucs_basic" => Some(Locale::C),
        name if name.ends_with("-x-icu") || name.contains('_') && name.contains(".utf") => {
            Some(Locale::Language)
        }
        _ => None,
    }
}
