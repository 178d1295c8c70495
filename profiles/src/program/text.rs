//! A profile's own words, made safe for comments and labels.

use std::collections::HashSet;

const WIDTH: usize = 96;
const LONGEST_LABEL: usize = 40;

/// Paragraphs as one comment, which nothing in them can close.
pub fn comment(paragraphs: &[&str]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in paragraphs {
        lines.push(String::new());
        for word in paragraph.replace("*/", "* /").split_whitespace() {
            match lines.last_mut() {
                Some(line) if line.is_empty() || line.len() + word.len() < WIDTH => {
                    *line += &format!(" {word}")
                }
                _ => lines.push(format!(" {word}")),
            }
        }
    }
    let indented =
        |line: &String| if line.is_empty() { String::new() } else { format!("  {line}") };
    format!("/* {} */\n", lines.iter().map(indented).collect::<Vec<_>>().join("\n").trim())
}

/// The labels so far, in lower case.
pub struct Labels(HashSet<String>);

impl Labels {
    pub fn besides(reserved: &str) -> Self {
        Self(HashSet::from([reserved.to_owned()]))
    }

    /// A new label that reads as much like `name` as one can.
    pub fn make(&mut self, name: &str) -> String {
        let spelt = deunicode::deunicode_with_tofu(name, " ");
        let words = spelt.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let mut stem = words.collect::<Vec<_>>().join("_");
        if !stem.starts_with(|it: char| it.is_ascii_alphabetic()) {
            stem.insert_str(0, "stage_");
        }
        stem.truncate(LONGEST_LABEL);
        let stem = stem.trim_end_matches('_');
        let mut label = stem.to_owned();
        for number in 2.. {
            if self.0.insert(label.to_ascii_lowercase()) {
                break;
            }
            label = format!("{stem}_{number}");
        }
        label
    }
}
