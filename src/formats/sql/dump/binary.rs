//! mysqldump writes blobs as raw bytes between quotes, which leaves its file no valid text.

use crate::ir::SqlDialect;
use crate::syntax::unescaped;

/// The dump with each such literal in hex. Any other file comes back as it is.
pub fn with_hex_blobs(bytes: Vec<u8>) -> Vec<u8> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
    if !head.contains("SET NAMES utf8") || std::str::from_utf8(&bytes).is_ok() {
        return bytes;
    }
    let mut out = Vec::with_capacity(bytes.len());
    for mut line in bytes.split_inclusive(|&byte| byte == b'\n') {
        let has_rows = line.starts_with(b"INSERT ") || line.starts_with(b"(");
        while let Some(open) = memchr::memchr(b'\'', line).filter(|_| has_rows) {
            let mut close = open + 1;
            while close < line.len() && line[close] != b'\'' {
                close += if line[close] == b'\\' { 2 } else { 1 };
            }
            if close >= line.len() {
                break;
            }
            let inner = &line[open + 1..close];
            if std::str::from_utf8(inner).is_ok() {
                out.extend(&line[..=close]);
            } else {
                out.extend(&line[..open]);
                out.extend(
                    format!(
                        "X'{}'",
                        hex::encode(unescaped(inner, None, SqlDialect::MySql))
                    )
                    .bytes(),
                );
            }
            line = &line[close + 1..];
        }
        out.extend(line);
    }
    out
}
