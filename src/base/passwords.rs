//! Finds the passwords in an argument, however its address is spelled or mistyped.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

/// A login before a host, as in `ann:secret@host`, with or without a scheme.
const LOGIN: &str = r"^(?:[^:]*:/+)?[^:]*:(.+)@";
/// A setting, as libpq, JDBC and ODBC write it.
const SETTING: &str =
    r#"(?i)(?:password|passwd|\bpwd)\s*[=:]\s*('[^']*'|"[^"]*"|\{[^}]*\}|[^&;\s]+)"#;

/// Each password, with the signs around it.
pub(crate) struct Password {
    pub secret: Range<usize>,
    pub context: Range<usize>,
}

pub(crate) fn passwords_in(argument: &str) -> Vec<Password> {
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        [LOGIN, SETTING].map(|pattern| Regex::new(pattern).expect("the pattern is valid"))
    });
    // Most runs have no such argument, and need not build the patterns.
    let lower = argument.to_ascii_lowercase();
    if !["@", "passw", "pwd"]
        .iter()
        .any(|sign| lower.contains(sign))
    {
        return Vec::new();
    }
    let [login, setting] = &*PATTERNS;
    let mut found = Vec::new();
    if let Some(secret) = login.captures(argument).and_then(|parts| parts.get(1)) {
        found.push(Password {
            secret: secret.range(),
            context: secret.start() - 1..secret.end() + 1,
        });
    }
    for parts in setting.captures_iter(argument) {
        found.extend(parts.get(1).map(|secret| Password {
            secret: secret.range(),
            context: parts.get_match().range(),
        }));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_found_in_each_spelling_of_an_address() {
        for (address, password) in [
            ("postgres://ann:s@c:r/t@db/shop", "s@c:r/t"),
            ("postgres:/ann:secret@db/shop", "secret"),
            ("postgres//ann:secret@db/shop", "secret"),
            ("ann:secret@db:5432/shop", "secret"),
            ("host=db password = secret port=1", "secret"),
            ("host=db password='two words'", "'two words'"),
            ("Host=db;Password=secret;Port=1", "secret"),
            ("Server=db;Pwd={a;b}", "{a;b}"),
            ("jdbc:postgresql://db/shop?password=secret&ssl=1", "secret"),
        ] {
            let found = passwords_in(address);
            assert_eq!(&address[found[0].secret.clone()], password);
        }
        for harmless in ["ann@db.csv", "passwords.csv", "emp=data/emp.csv"] {
            assert!(passwords_in(harmless).is_empty(), "{harmless}");
        }
    }
}
