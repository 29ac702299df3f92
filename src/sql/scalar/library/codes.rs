//! Functions that give a text or a number in another code: digits of other bases, bits and digests.

use md5::{Digest, Md5};
use sha2::Sha256;

use super::texts::{count, text, utf_8};
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_POSTGRES, function,
};

pub(super) const FUNCTIONS: &[Function] = &[
    function("md5", ALL, &[Text], Gives::Type("text"), |call| {
        text(hex::encode(Md5::digest(utf_8(call)?)))
    }),
    function("sha256", DUCKDB, &[Text], Gives::Text, sha256),
    function("sha2", MYSQL, &[Text, Whole], Gives::Text, |call| {
        if call.whole(1)? == 256 {
            sha256(call)
        } else {
            None
        }
    }),
    function("crc32", MYSQL, &[Text], Gives::Integer, |call| {
        let mut checksum = flate2::Crc::new();
        checksum.update(&utf_8(call)?);
        Some(Scalar::Integer(checksum.sum().into()))
    }),
    function("hex", NOT_POSTGRES, &[Whole], Gives::Text, |call| {
        text(format!("{:X}", natural(call, 0)?))
    }),
    function("hex", NOT_POSTGRES, &[Text], Gives::Type("text"), |call| {
        call.arguments[0].as_text()?;
        text(hex::encode_upper(utf_8(call)?))
    }),
    function("bin", NOT_POSTGRES, &[Whole], Gives::Text, |call| {
        text(format!("{:b}", natural(call, 0)?))
    }),
    function("bit_length", ALL, &[Text], Gives::Integer, |call| {
        count(8 * utf_8(call)?.len())
    }),
    function(
        "bit_count",
        NOT_POSTGRES,
        &[Whole],
        Gives::Integer,
        |call| count(natural(call, 0)?.count_ones() as usize),
    ),
    // Beyond 31 bits, the width of the type would count.
    function("<< >>", ALL, &[Whole, Whole], Gives::SameNumber, |call| {
        let (bits, places) = (
            i128::from(natural(call, 0)?),
            natural(call, 1).filter(|&places| places < 15)?,
        );
        let shifted = if call.name == "<<" {
            bits << places
        } else {
            bits >> places
        };
        Some(Scalar::Integer(i32::try_from(shifted).ok()?.into()))
    }),
];

/// The bits of a negative number hang on the width of its type.
fn natural(call: &Call, position: usize) -> Option<i64> {
    call.whole(position).filter(|&number| number >= 0)
}

fn sha256<'a>(call: &Call) -> Option<Scalar<'a>> {
    text(hex::encode(Sha256::digest(utf_8(call)?)))
}
