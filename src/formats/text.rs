//! Reads a file as text, piece by piece. All unpacking and decoding happens here.

use std::io::{self, BufRead, BufReader, Cursor, Read, Take};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use super::files::{InputFile, unreadable};
use crate::ir::{Diagnostic, Diagnostics, Setting, Source, line_of, message};
use crate::syntax::Reading;

/// The encoding and the layout of a file are judged by its first piece.
const FIRST_PIECE: u64 = 1 << 20;
/// The later ones are smaller, since a reader holds a dozen of them at a time.
const PIECE: u64 = 1 << 18;
const GZIP: [u8; 2] = [0x1f, 0x8b];

type Bytes = Box<dyn Read + Send>;

pub(crate) struct TextReader {
    name: String,
    bytes: Bytes,
    /// Whether the text is UTF-8, and the last piece left no character unfinished.
    takes_ascii_as_it_is: bool,
    /// None until the first piece has shown the encoding.
    decoder: Option<Decoder>,
    charset: Option<&'static Encoding>,
    has_mark: bool,
    is_ascii_so_far: bool,
    lines: usize,
    is_done: bool,
    pub guess: Option<Diagnostic>,
}

pub(super) fn unpacked(input: &InputFile) -> io::Result<Bytes> {
    let mut file = BufReader::new(input.open()?);
    Ok(if file.fill_buf()?.starts_with(&GZIP) {
        Box::new(MultiGzDecoder::new(file))
    } else {
        Box::new(file)
    })
}

/// Reads the input straight into the text, and moves it on to `other` unless it is all ASCII.
fn read_if_ascii(
    mut input: Take<&mut Bytes>,
    text: &mut String,
    other: &mut Vec<u8>,
) -> io::Result<usize> {
    let start = text.len();
    let mut bytes = std::mem::take(text).into_bytes();
    bytes.reserve(input.limit() as usize);
    let read = input.read_to_end(&mut bytes);
    if !bytes[start..].is_ascii() {
        *other = bytes.split_off(start);
    }
    // SAFETY: the bytes are those of a string, followed by ASCII or by nothing.
    *text = unsafe { String::from_utf8_unchecked(bytes) };
    read
}

/// Recognises UTF-16 without a byte-order mark: each ASCII character then has a zero byte beside
/// it.
fn unmarked_utf_16(start: &[u8]) -> Option<&'static Encoding> {
    let start = &start[..start.len().min(200)];
    let has_zeros = |offset: usize| {
        4 * start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > start.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(offset, _)| has_zeros(offset) && !has_zeros(1 - offset))
        .map(|(_, encoding)| encoding)
}

impl TextReader {
    pub fn open(file: &InputFile, reading: &Reading) -> Result<Self, Diagnostic> {
        Self::new(
            file.name(),
            unpacked(file).map_err(|error| unreadable(&file.path, &error))?,
            reading,
        )
    }

    pub fn of_bytes(
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
        reading: &Reading,
    ) -> Result<Self, Diagnostic> {
        Self::new(name.into(), Box::new(Cursor::new(bytes)), reading)
    }

    fn new(name: String, bytes: Bytes, reading: &Reading) -> Result<Self, Diagnostic> {
        let unknown = |label: &String| {
            Diagnostic::error(message![
                "unknown ",
                Setting::Charset,
                format!(" `{label}`")
            ])
            .with_hint("try utf-8, utf-16le, windows-1252 or iso-8859-2")
        };
        let charset = reading
            .charset
            .as_ref()
            .map(|label| {
                Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| unknown(label))
            })
            .transpose()?;
        Ok(Self {
            name,
            bytes,
            takes_ascii_as_it_is: false,
            decoder: None,
            charset,
            has_mark: false,
            is_ascii_so_far: true,
            lines: 1,
            is_done: false,
            guess: None,
        })
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// Appends the next piece.
    pub fn read(&mut self, text: &mut String) -> Result<(), Diagnostic> {
        let size = if self.decoder.is_none() {
            FIRST_PIECE
        } else {
            PIECE
        };
        let start = text.len();
        let mut piece = Vec::new();
        let mut input = self.bytes.by_ref().take(size);
        let read = if self.takes_ascii_as_it_is {
            read_if_ascii(input, text, &mut piece)
        } else {
            input.read_to_end(&mut piece)
        };
        let read = read.map_err(|error| unreadable(Path::new(&self.name), &error))?;
        self.is_done = (read as u64) < size;
        if !(self.takes_ascii_as_it_is && piece.is_empty()) {
            self.decode(&piece, text)?;
            let is_utf_8 = self.charset.is_none_or(|charset| charset == UTF_8);
            self.takes_ascii_as_it_is = is_utf_8 && piece.last().is_some_and(u8::is_ascii);
        }
        self.lines += memchr::memchr_iter(b'\n', &text.as_bytes()[start..]).count();
        Ok(())
    }

    fn decode(&mut self, piece: &[u8], text: &mut String) -> Result<(), Diagnostic> {
        let decoder = self.decoder.get_or_insert_with(|| {
            let marked = Encoding::for_bom(piece).map(|(encoding, _)| encoding);
            self.has_mark = marked.is_some();
            self.charset = marked.or(self.charset).or_else(|| unmarked_utf_16(piece));
            self.charset.unwrap_or(UTF_8).new_decoder_with_bom_removal()
        });
        let start = text.len();
        text.reserve(
            decoder
                .max_utf8_buffer_length_without_replacement(piece.len())
                .unwrap_or(piece.len()),
        );
        let (result, _) = decoder.decode_to_string_without_replacement(piece, text, self.is_done);
        self.is_ascii_so_far &= text[start..].is_ascii();
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        let line = self.lines + line_of(&text[start..], text.len() - start) - 1;
        let place = format!("{}:{line}", self.name);
        let has_utf_8 = !self.is_ascii_so_far
            || piece
                .utf8_chunks()
                .map(|chunk| {
                    chunk
                        .valid()
                        .bytes()
                        .filter(|byte| !byte.is_ascii())
                        .count()
                        .cast_signed()
                        - chunk.invalid().len().cast_signed()
                })
                .sum::<isize>()
                > 0;
        if self.charset.is_some() || has_utf_8 || piece.contains(&0) {
            let error = Diagnostic::error(format!(
                "{place}: the text is not valid {}",
                decoder.encoding().name()
            ));
            return Err(error.in_file(&self.name, Some(line)).with_hint(message![
                "name its encoding with ",
                Setting::Charset,
                ", or save it as UTF-8"
            ]));
        }
        let warning = Diagnostic::warning(format!(
            "{place}: the text is not UTF-8, and is read as Windows-1252"
        ));
        self.guess = Some(
            warning
                .in_file(&self.name, Some(line))
                .with_hint(message!["name its encoding with ", Setting::Charset]),
        );
        self.charset = Some(WINDOWS_1252);
        self.decoder = Some(WINDOWS_1252.new_decoder_without_bom_handling());
        text.truncate(start);
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(piece).0);
        Ok(())
    }

    pub fn read_all(&mut self, diagnostics: &mut Diagnostics) -> Result<String, Diagnostic> {
        let mut text = String::new();
        while !self.is_done {
            self.read(&mut text)?;
        }
        if let Some(guess) = self.guess.take() {
            diagnostics.add(guess);
        }
        Ok(text)
    }
}

pub(crate) fn read_source(
    file: &InputFile,
    reading: &Reading,
    diagnostics: &mut Diagnostics,
) -> Result<Arc<Source>, Diagnostic> {
    Ok(Source::new(
        file.name(),
        TextReader::open(file, reading)?.read_all(diagnostics)?,
    ))
}

pub(super) fn read_bytes(input: &InputFile) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    unpacked(input)
        .and_then(|mut file| file.read_to_end(&mut bytes))
        .map_err(|error| unreadable(&input.path, &error))?;
    Ok(bytes)
}

/// UTF-8 or, with a byte-order mark, UTF-16.
pub(crate) fn decode_text(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let reading = Reading {
        charset: Some("utf-8".into()),
        ..Reading::default()
    };
    TextReader::of_bytes(name, bytes.to_vec(), &reading)?.read_all(&mut Diagnostics::default())
}

/// The text in the encoding of a file.
pub(super) fn encoded_like(
    file: &InputFile,
    text: &str,
    reading: &Reading,
) -> Result<Vec<u8>, Diagnostic> {
    let mut original = TextReader::open(file, file.reading.as_deref().unwrap_or(reading))?;
    original.read_all(&mut Diagnostics::default())?;
    let charset = original.charset.unwrap_or(UTF_8);
    let text = if original.has_mark {
        format!("\u{feff}{text}")
    } else {
        text.into()
    };
    let bytes: Vec<u8> = match charset.encode(&text) {
        _ if charset == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ if charset == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        (bytes, _, false) => bytes.into(),
        _ => {
            return Err(Diagnostic::error(format!(
                "an inserted row cannot be written in {}, as {} is",
                charset.name(),
                file.name()
            )));
        }
    };
    Ok(bytes)
}
