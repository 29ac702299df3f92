//! Results as tables, JSON, CSV and the report.

mod report;

pub(crate) use self::report::{ReportedAnswers, report_page};
