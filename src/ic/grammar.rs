//! The parser that pest generates from `grammar/ic.pest`.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/ic.pest"]
pub(super) struct IcParser;
