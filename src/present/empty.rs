//! The JSON that stands for a result when there is none.

use serde_json::Value as JsonValue;

use super::json::JsonObject;

/// The kind of result that a command is to print.
#[derive(Clone, Copy)]
pub(crate) enum ResultKind<'a> {
    Violations,
    Repairs,
    Count,
    /// With the names of the columns, as far as they are known.
    Answers(&'a [String]),
    Explanation,
    Analysis,
    Verdict,
    Suggestions,
}

impl ResultKind<'_> {
    /// What is printed if a limit strikes before there is any result.
    pub fn if_cut(self) -> String {
        self.empty(None).close(false, &[])
    }

    /// What is printed if the preferences leave no repair. That result is empty, and whole.
    pub fn if_no_repair(self) -> String {
        self.empty(Some("0"))
            .with("repairs_left", 0)
            .close(true, &[])
    }

    fn empty(self, count: Option<&str>) -> JsonObject {
        const NONE: [JsonValue; 0] = [];
        let object = JsonObject::new();
        match self {
            Self::Violations => object
                .with("consistent", JsonValue::Null)
                .with("rows_in_violation", JsonValue::Null)
                .with("violations", NONE),
            Self::Repairs => object.with("repairs", NONE),
            Self::Count => object.with("count", count),
            Self::Answers(columns) => object.with("columns", columns).with("rows", NONE),
            Self::Explanation => object.with("status", JsonValue::Null),
            Self::Analysis => object,
            Self::Verdict => object.with("is_repair", JsonValue::Null),
            Self::Suggestions => object.with("suggestions", NONE),
        }
    }
}
