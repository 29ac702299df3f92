//! The encoding of a dump, which it may state itself.

use encoding_rs::{Encoding, UTF_8};

use crate::base::{Diagnostic, Diagnostics};
use crate::formats::InputFile;
use crate::formats::text::{TextReader, encoded_like, unnamed_encoding};
use crate::value::{Reading, bytes_of_text, text_of_bytes};

/// The names that PostgreSQL and MySQL have for encodings, where the web's differ.
const LABELS: [(&str, &str); 22] = [
    ("latin7", "iso-8859-13"),
    ("latin8", "iso-8859-14"),
    ("latin9", "iso-8859-15"),
    ("latin10", "iso-8859-16"),
    ("iso_8859_5", "iso-8859-5"),
    ("iso_8859_6", "iso-8859-6"),
    ("iso_8859_7", "iso-8859-7"),
    ("iso_8859_8", "iso-8859-8"),
    ("win866", "ibm866"),
    ("win874", "windows-874"),
    ("koi8r", "koi8-r"),
    ("koi8u", "koi8-u"),
    ("euc_jp", "euc-jp"),
    ("ujis", "euc-jp"),
    ("eucjpms", "euc-jp"),
    ("cp932", "shift_jis"),
    ("shift_jis_2004", "shift_jis"),
    ("euc_kr", "euc-kr"),
    ("euckr", "euc-kr"),
    ("uhc", "euc-kr"),
    ("euc_cn", "gbk"),
    ("tis620", "windows-874"),
];

#[derive(Clone, Copy)]
pub enum DumpEncoding {
    /// As for any text file.
    Detected,
    Stated(&'static Encoding),
    /// UTF-8 with other bytes in between, such as those of mysqldump's blobs.
    WithStrayBytes,
}

/// What the dump's start gives to `SET client_encoding` or to MySQL's `SET NAMES`, in lower case, and whether it is the latter.
fn stated_name(bytes: &[u8]) -> Option<(bool, String)> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).to_lowercase();
    let lines = start
        .lines()
        .take_while(|line| !line.starts_with("insert ") && !line.starts_with("copy "));
    for line in lines.filter(|line| !line.starts_with("--")) {
        for (is_of_mysql, statement) in [(false, "set client_encoding"), (true, "set names")] {
            if let Some((_, rest)) = line.split_once(statement) {
                let mut words = rest.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c));
                return Some((
                    is_of_mysql,
                    words.find(|word| !["", "to"].contains(word))?.into(),
                ));
            }
        }
    }
    None
}

impl DumpEncoding {
    fn of(bytes: &[u8], reading: &Reading) -> Self {
        if reading.charset.is_some() || Encoding::for_bom(bytes).is_some() {
            return Self::Detected;
        }
        // A file that is valid UTF-8 beyond ASCII was saved anew, whatever it says.
        let is_utf_8 = std::str::from_utf8(bytes).is_ok();
        if is_utf_8 && !bytes.is_ascii() {
            return Self::Detected;
        }
        let (is_of_mysql, stated) = stated_name(bytes).unwrap_or_default();
        let label = LABELS.iter().find(|(own, _)| *own == stated);
        let label = label.map_or(stated.replace("win12", "cp12"), |(_, label)| {
            (*label).into()
        });
        if let Some(encoding) = Encoding::for_label_no_replacement(label.as_bytes())
            && encoding.output_encoding() != UTF_8
        {
            return Self::Stated(encoding);
        }
        // mysqldump writes blobs as they are. SQLite, and PostgreSQL under SQL_ASCII, store any bytes as a text.
        let has_blobs = is_of_mysql && (stated == "binary" || stated.starts_with("utf8"));
        let takes_any_bytes = bytes.starts_with(b"PRAGMA ") || stated == "sql_ascii";
        if !is_utf_8 && (has_blobs || takes_any_bytes && unnamed_encoding(bytes, true) == UTF_8) {
            Self::WithStrayBytes
        } else {
            Self::Detected
        }
    }

    /// The options under which the file is read as any text file is.
    fn reading(self, given: &Reading) -> Reading {
        match self {
            Self::Stated(encoding) => Reading {
                charset: Some(encoding.name().into()),
                ..given.clone()
            },
            _ => given.clone(),
        }
    }

    pub fn decode(
        name: &str,
        bytes: Vec<u8>,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<(String, Self), Diagnostic> {
        let encoding = Self::of(&bytes, reading);
        let text = match encoding {
            Self::WithStrayBytes => text_of_bytes(&bytes).into_owned(),
            _ => TextReader::of_bytes(name, bytes, &encoding.reading(reading))?
                .read_all(diagnostics)?,
        };
        Ok((text, encoding))
    }

    /// The bytes that a text was read from.
    pub fn bytes(self, text: &str) -> Vec<u8> {
        match self {
            Self::Stated(encoding) => encoding.encode(text).0.into(),
            _ => bytes_of_text(text),
        }
    }

    /// The whole text as the file is encoded.
    pub fn encode_like(
        self,
        file: &InputFile,
        text: &str,
        reading: &Reading,
    ) -> Result<Vec<u8>, Diagnostic> {
        match self {
            Self::WithStrayBytes => Ok(bytes_of_text(text)),
            _ => encoded_like(file, text, &self.reading(reading)),
        }
    }
}
