//! The encoding of a dump, which it may state itself.

use std::sync::Arc;

use encoding_rs::Encoding;

use crate::formats::files::InputFile;
use crate::formats::text::{TextReader, encoded_like};
use crate::ir::{Diagnostic, Diagnostics, bytes_of_text, text_of_bytes};
use crate::syntax::Reading;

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

/// What the dump's start gives to `SET client_encoding` or `SET NAMES`, in lower case.
fn stated_name(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).to_lowercase();
    let lines = start
        .lines()
        .take_while(|line| !line.starts_with("insert ") && !line.starts_with("copy "));
    let rest = lines
        .filter(|line| !line.starts_with("--"))
        .find_map(|line| {
            line.split_once("set client_encoding")
                .or(line.split_once("set names"))
        })?
        .1;
    rest.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
        .find(|word| !["", "to"].contains(word))
        .map(String::from)
}

impl DumpEncoding {
    pub fn decode(
        name: &str,
        bytes: Vec<u8>,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<(String, Self), Diagnostic> {
        let bytes: Arc<[u8]> = bytes.into();
        let mut read = |charset: Option<String>| {
            TextReader::of_bytes(
                name,
                Arc::clone(&bytes),
                &Reading {
                    charset,
                    ..Reading::default()
                },
            )?
            .read_all(diagnostics)
        };
        let with_stray_bytes = || Ok((text_of_bytes(&bytes).into_owned(), Self::WithStrayBytes));
        let is_utf_8 = std::str::from_utf8(&bytes).is_ok();
        let is_settled = reading.charset.is_some() || Encoding::for_bom(&bytes).is_some();
        let stated = stated_name(&bytes)
            .filter(|_| !is_settled)
            .unwrap_or_default();
        let label = LABELS
            .iter()
            .find(|(own, _)| *own == stated)
            .map_or(stated.replace("win12", "cp12"), |(_, label)| {
                (*label).into()
            });
        match Encoding::for_label_no_replacement(label.as_bytes())
            .filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8)
        {
            // A file that is valid UTF-8 beyond ASCII was saved anew, whatever it says.
            Some(encoding) if !is_utf_8 || bytes.is_ascii() => {
                Ok((read(Some(encoding.name().into()))?, Self::Stated(encoding)))
            }
            _ if !is_utf_8
                && (stated == "binary"
                    || stated.starts_with("utf8")
                        && bytes
                            .windows(9)
                            .take(4096)
                            .any(|word| word.eq_ignore_ascii_case(b"set names"))) =>
            {
                with_stray_bytes()
            }
            _ => match read(reading.charset.clone()) {
                // SQLite, and PostgreSQL under SQL_ASCII, store any bytes as a text.
                Err(_)
                    if !is_settled && (bytes.starts_with(b"PRAGMA ") || stated == "sql_ascii") =>
                {
                    with_stray_bytes()
                }
                text => Ok((text?, Self::Detected)),
            },
        }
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
            Self::Detected => encoded_like(file, text, reading),
            Self::Stated(encoding) => encoded_like(
                file,
                text,
                &Reading {
                    charset: Some(encoding.name().into()),
                    ..Reading::default()
                },
            ),
            Self::WithStrayBytes => Ok(bytes_of_text(text)),
        }
    }
}
