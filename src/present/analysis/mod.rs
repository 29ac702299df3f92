//! An analysis as text, as JSON, and as drawings of its graphs.

mod drawing;
mod json;
mod text;
