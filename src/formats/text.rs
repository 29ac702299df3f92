//! Reads a file as text, piece by piece. All unpacking and decoding happens here.

use std::io::{self, BufRead, BufReader, Cursor, Read, Take};
use std::path::Path;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;

use super::InputFile;
use super::files::unreadable;
use crate::base::{Diagnostic, Diagnostics, Setting, Source, line_of, message};
use crate::value::Reading;

/// The layout of a file is judged by its first piece.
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
    /// None as long as the text is ASCII and nothing names its encoding.
    decoder: Option<Decoder>,
    has_started: bool,
    has_mark: bool,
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

/// The encoding of bytes that nothing names one for.
///
/// A line of UTF-8 beyond ASCII is no accident. Other lines are then faults in such a text, and any
/// other encoding would garble all the rest.
pub(super) fn unnamed_encoding(bytes: &[u8], is_end: bool) -> &'static Encoding {
    let is_utf_8 = |line: &[u8]| !line.is_ascii() && std::str::from_utf8(line).is_ok();
    let is_only_cut = std::str::from_utf8(bytes)
        .err()
        .is_none_or(|error| error.error_len().is_none() && !is_end);
    if is_only_cut || bytes.split(|byte| b"\r\n".contains(byte)).any(is_utf_8) {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let end = Encoding::ascii_valid_up_to(bytes) + PIECE as usize;
    detector.feed(&bytes[..bytes.len().min(end)], false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Where a run of zero bytes starts that no text has. A crash leaves such blocks in a file.
pub(super) fn zeroed_block(text: &[u8]) -> Option<usize> {
    const RUN: [u8; 64] = [0; 64];
    let first = memchr::memchr(0, text)?;
    Some(first + memchr::memmem::find(&text[first..], &RUN)?)
}

pub(super) fn damaged(name: &str, line: usize) -> Diagnostic {
    Diagnostic::error(format!(
        "{name}:{line}: the file is damaged: it has zero bytes in place of text"
    ))
    .in_file(name, Some(line))
    .with_hint("export it again")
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
        let mut charset = None;
        if let Some(label) = &reading.charset {
            let named = Encoding::for_label_no_replacement(label.as_bytes());
            charset = Some(named.ok_or_else(|| unknown(label))?);
        }
        Ok(Self {
            name,
            bytes,
            takes_ascii_as_it_is: false,
            decoder: charset.map(Encoding::new_decoder),
            has_started: false,
            has_mark: false,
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
        let size = if self.has_started { PIECE } else { FIRST_PIECE };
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
        if !self.takes_ascii_as_it_is || !piece.is_empty() {
            self.decode(&piece, text)?;
            self.takes_ascii_as_it_is =
                self.charset() == UTF_8 && piece.last().is_some_and(u8::is_ascii);
        }
        if let Some(at) = zeroed_block(&text.as_bytes()[start..]) {
            let line = self.lines + line_of(&text[start..], at) - 1;
            return Err(damaged(&self.name, line));
        }
        self.has_started = true;
        self.lines += memchr::memchr_iter(b'\n', &text.as_bytes()[start..]).count();
        Ok(())
    }

    fn charset(&self) -> &'static Encoding {
        self.decoder.as_ref().map_or(UTF_8, Decoder::encoding)
    }

    /// A message about the line on which this part of the latest piece ends.
    fn on_line(&self, before: &str, cause: &str) -> Diagnostic {
        let line = self.lines + line_of(before, before.len()) - 1;
        Diagnostic::error(format!("{}:{line}: {cause}", self.name))
            .in_file(&self.name, Some(line))
            .with_hint(message![
                "name its encoding with ",
                Setting::Charset,
                ", or save it as UTF-8"
            ])
    }

    fn decode(&mut self, piece: &[u8], text: &mut String) -> Result<(), Diagnostic> {
        if !self.has_started {
            let mut first_line = piece.iter().take_while(|&&byte| byte != b'\n');
            if let Some((marked, _)) = Encoding::for_bom(piece) {
                self.has_mark = true;
                self.decoder = Some(marked.new_decoder());
            } else if self.decoder.is_none() && first_line.any(|&byte| byte == 0) {
                return Err(self.on_line(
                    "",
                    "the text has zero bytes, as UTF-16 has, and no byte-order mark",
                ));
            }
        }
        if self.decoder.is_none() && !piece.is_ascii() {
            let encoding = unnamed_encoding(piece, self.is_done);
            if encoding != UTF_8 {
                let before = String::from_utf8_lossy(&piece[..Encoding::ascii_valid_up_to(piece)]);
                let cause = format!("the text is not UTF-8, and is read as {}", encoding.name());
                self.guess = Some(self.on_line(&before, &cause).into_warning());
            }
            self.decoder = Some(encoding.new_decoder_without_bom_handling());
        }
        let mut for_ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut for_ascii);
        let start = text.len();
        text.reserve(
            decoder
                .max_utf8_buffer_length_without_replacement(piece.len())
                .unwrap_or(piece.len()),
        );
        let (result, _) = decoder.decode_to_string_without_replacement(piece, text, self.is_done);
        if result != DecoderResult::InputEmpty {
            let cause = format!("the text is not valid {}", self.charset().name());
            return Err(self.on_line(&text[start..], &cause));
        }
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
    let charset = original.charset();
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

pub(super) fn parse_json(source: &Source) -> Result<serde_json::Value, Diagnostic> {
    serde_json::from_str(&source.text).map_err(|error| {
        Diagnostic::error(format!("{} is not valid JSON: {error}", source.name))
            .in_file(&source.name, Some(error.line()))
    })
}
