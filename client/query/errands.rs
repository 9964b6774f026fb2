//! What ripgrep's command line can ask for in place of a search.

use clap::CommandFactory;
use clap_complete::Shell;
use strdb::internal::query::options::Search;
use strdb::internal::query::{pcre2_version, type_list};
use strdb::{Error, Result};

use super::parser::{self, Usage};
use crate::arguments::Arguments;
use crate::terminal::Terminal;

#[derive(Clone, Copy)]
pub enum Errand {
    TypeList,
    Pcre2Version,
    Manual,
    Completions(Shell),
}

impl Errand {
    pub fn run(self, search: &Search, terminal: &mut Terminal) -> Result<u8> {
        let mut text = Vec::new();
        let as_ripgrep = || {
            parser::command(Usage::Search, |_| true).name("rg").bin_name("rg").no_binary_name(false)
        };
        match self {
            Self::TypeList => text = type_list(&search.files.types)?.into(),
            Self::Pcre2Version => text = pcre2_version().into(),
            Self::Manual => {
                let name = if terminal.is_ripgrep { "rg" } else { "strdb-query" };
                clap_mangen::Man::new(as_ripgrep().name(name))
                    .render(&mut text)
                    .map_err(Error::Output)?;
            }
            Self::Completions(shell) if terminal.is_ripgrep => {
                clap_complete::generate(shell, &mut as_ripgrep(), "rg", &mut text);
            }
            Self::Completions(shell) => {
                clap_complete::generate(shell, &mut Arguments::command(), "strdb", &mut text);
            }
        }
        terminal.print(&text).map(|()| text.is_empty().into())
    }
}
