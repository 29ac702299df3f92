//! The tests from outside, in one binary so that clingo is linked once.

mod bounds;
mod bulk_reading;
mod choices;
mod cleaning;
mod commands;
mod compile;
mod decode;
mod engines;
mod fixes;
mod in_database;
mod large_components;
mod layers;
mod library;
mod limits;
mod manual;
mod mutations;
mod oracle;
mod postgres;
mod programs;
mod properties;
mod public_data;
mod queries;
mod real_files;
mod released_api;
mod report;
mod rows_in_doubt;
mod shortcuts;
mod solvers;
mod sources;
mod sql_joins;
mod sql_properties;
#[cfg(target_os = "linux")]
mod sqlite_math;
mod support;
mod terminal;
mod texts;
