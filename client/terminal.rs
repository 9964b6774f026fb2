//! Results go to standard output. Notes go to standard error, and so does progress, on a terminal.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use strdb::internal::base::{Audience, Note};
use strdb::internal::protocol::{Receive, Reply};
use strdb::internal::query::{Output, Progress};
use strdb::internal::system::process;
use strdb::{Error, Result};

/// A piece this large is likely to be one of many.
const MUCH_OUTPUT: usize = 32 << 10;

/// Tells the user why the index is not being used.
pub fn explain_scan(cause: &Error, receive: Receive) -> Result<()> {
    receive(Reply::Note(Note::Scanning { cause: cause.to_string() }.to_string()))
}

#[derive(Default)]
pub struct Terminal {
    bar: Option<ProgressBar>,
    has_widened_pipe: bool,
    /// Whether the program was run under the name `rg`.
    pub is_ripgrep: bool,
}

/// Whether standard output should have colour when nobody has said.
pub fn wants_color() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && process::output_has_colors()
}

impl Terminal {
    pub fn print(&mut self, bytes: &[u8]) -> Result<()> {
        self.clear_progress();
        if bytes.len() >= MUCH_OUTPUT && !std::mem::replace(&mut self.has_widened_pipe, true) {
            process::widen_output();
        }
        process::write_output(bytes).map_err(Error::Output)
    }

    pub fn say(&mut self, message: &str) {
        self.clear_progress();
        let name = if self.is_ripgrep { "rg" } else { "strdb" };
        let _ = io::stderr().write_all(format!("{name}: {message}\n").as_bytes());
    }

    pub fn clear_progress(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    pub fn show(&mut self, reply: Reply) -> Result<()> {
        pass_on(reply, self)
    }
}

/// Gives `output` the replies that any request may get.
pub fn pass_on(reply: Reply, output: &mut dyn Output) -> Result<()> {
    match reply {
        Reply::Output(bytes) => output.write(bytes),
        Reply::Note(message) => output.note(Note::Quoted(message)),
        Reply::Explanation(json) => output.explain(json),
        Reply::Progress(progress) => output.progress(progress),
        Reply::Searched(part) => output.searched(part),
        _ => Ok(()),
    }
}

impl Output for Terminal {
    fn write(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.print(&bytes)
    }

    fn note(&mut self, note: Note) -> Result<()> {
        self.say(&note.words(Audience::Command));
        Ok(())
    }

    fn explain(&mut self, json: String) -> Result<()> {
        writeln!(io::stderr(), "{json}").map_err(Error::Output)
    }

    fn progress(&mut self, Progress { task, done, total }: Progress) -> Result<()> {
        let style = || {
            ProgressStyle::with_template("{msg} {bar:40} {percent}% {elapsed}")
                .unwrap_or_else(|_| ProgressStyle::default_bar())
        };
        let bar = self.bar.get_or_insert_with(|| ProgressBar::new(1).with_style(style()));
        bar.set_length(total.max(1));
        bar.set_position(done);
        bar.set_message(task);
        Ok(())
    }
}
