//! The options that messages refer to.
//!
//! One option has a different name for each kind of caller: a field in Rust, a flag on the command
//! line. So a message holds the option itself, and whoever shows the message names it.

/// An option, or one value of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    Query,
    PossibleAnswers,
    Comparison,
    Cells,
    UpdateBaseline,
    Shares,
    ExplainedAnswer,
    ExplainedRow,
    Script,
    AllowTriggers,
    Copy,
    DeletionsOnly,
    FewestChanges,
    Weights,
    Dialect,
    ExactEncoding,
    PaperEncoding,
    AutoShift,
    NoFacts,
    MaxSize,
    NullMarkers,
    Charset,
    Delimiter,
    Quote,
    Escape,
    Comment,
    SkipFooter,
    SkipLines,
    Header,
    NoHeader,
    KeepEmptyRows,
    DecimalMark,
    DecimalPoint,
    DecimalComma,
    DateOrder,
    DayFirst,
    MonthFirst,
    Sheets,
    SqlDialect,
    SkipUnsupported,
}

/// How one kind of caller names the settings. The default gives the Rust items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SettingNames(pub fn(Setting) -> &'static str);

impl SettingNames {
    pub fn of(self, setting: Setting) -> &'static str {
        (self.0)(setting)
    }
}

impl Default for SettingNames {
    fn default() -> Self {
        Self(|setting| match setting {
            Setting::Query => "`Run::query`",
            Setting::PossibleAnswers => "`Certainty::Possible`",
            Setting::Comparison => "`Run::compare`",
            Setting::UpdateBaseline => "`Check::to_baseline`",
            Setting::Cells => "`Run::cells`",
            Setting::Shares => "`Run::shares`",
            Setting::ExplainedAnswer => "`Run::explain_answer`",
            Setting::ExplainedRow => "`Run::explain_row`",
            Setting::Script => "`Fix::sql`",
            Setting::AllowTriggers => "`ScriptOptions::allow_triggers`",
            Setting::Copy => "`Fix::write_folder`",
            Setting::DeletionsOnly => "`Preferences::deletions_only`",
            Setting::FewestChanges => "`Preferences::fewest_changes`",
            Setting::Weights => "`Preferences::weights`",
            Setting::Dialect => "`CompileOptions::dialect`",
            Setting::ExactEncoding => "`Encoding::Exact`",
            Setting::PaperEncoding => "`Encoding::Paper`",
            Setting::AutoShift => "`Shift::Auto`",
            Setting::NoFacts => "`CompileOptions::no_facts`",
            Setting::MaxSize => "`Tuning::max_size`",
            Setting::NullMarkers => "`Reading::null_markers`",
            Setting::Charset => "`Reading::charset`",
            Setting::Delimiter => "`Reading::delimiter`",
            Setting::Quote => "`Reading::quote`",
            Setting::Escape => "`Reading::escape`",
            Setting::Comment => "`Reading::comment`",
            Setting::SkipFooter => "`Reading::skip_footer`",
            Setting::SkipLines => "`Reading::skip_lines`",
            Setting::Header => "`Reading::has_header = Some(true)`",
            Setting::NoHeader => "`Reading::has_header = Some(false)`",
            Setting::KeepEmptyRows => "`Reading::keep_empty_rows`",
            Setting::DecimalMark => "`Reading::decimal_comma`",
            Setting::DecimalPoint => "`Reading::decimal_comma = Some(false)`",
            Setting::DecimalComma => "`Reading::decimal_comma = Some(true)`",
            Setting::DateOrder => "`Reading::date_order`",
            Setting::DayFirst => "`DateOrder::DayFirst`",
            Setting::MonthFirst => "`DateOrder::MonthFirst`",
            Setting::Sheets => "`Reading::sheets`",
            Setting::SqlDialect => "`Reading::sql_dialect`",
            Setting::SkipUnsupported => "`Reading::skip_unsupported`",
        })
    }
}
