//! Sentences that may refer to settings.

use std::ops::Range;

use super::{Setting, SettingNames};

/// A text in which some stretches are the names of settings. Users' text is never taken for one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Message {
    /// Here the settings have their default names.
    text: String,
    settings: Vec<(Range<usize>, Setting)>,
}

/// Joins texts and settings into a `Message`.
macro_rules! message {
    ($($part:expr),+ $(,)?) => {
        $crate::base::Message::default()$(.and($part))+
    };
}

pub(crate) use message;

impl Message {
    pub fn and(mut self, part: impl Into<Self>) -> Self {
        let part = part.into();
        let offset = self.text.len();
        self.text.push_str(&part.text);
        self.settings.extend(
            part.settings
                .into_iter()
                .map(|(range, setting)| (offset + range.start..offset + range.end, setting)),
        );
        self
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn with_names(&self, names: SettingNames) -> String {
        let mut text = String::new();
        let mut copied = 0;
        for (range, setting) in &self.settings {
            text.extend([&self.text[copied..range.start], names.of(*setting)]);
            copied = range.end;
        }
        text + &self.text[copied..]
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self {
            text,
            settings: Vec::new(),
        }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Self {
        let text = SettingNames::default().of(setting).to_owned();
        Self {
            settings: vec![(0..text.len(), setting)],
            text,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_settings_are_renamed_and_not_a_text_that_looks_like_one() {
        let message = message![
            "é `Reading::charset` needs ",
            Setting::Charset,
            message![" or ", Setting::Query]
        ];
        assert_eq!(
            message.text(),
            "é `Reading::charset` needs `Reading::charset` or `Run::query`"
        );
        assert_eq!(
            message.with_names(SettingNames(|_| "it")),
            "é `Reading::charset` needs it or it"
        );
    }
}
