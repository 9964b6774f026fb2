//! What this package's own two programs need, by layer. It is no part of the API, and changes without notice.

/// What is particular to an operating system.
pub mod system {
    pub use crate::system::*;
}

/// What serves every layer: errors, paths, settings, and what the asking process gives.
pub mod base {
    pub use crate::advice::Audience;
    pub use crate::cancel::Cancel;
    pub use crate::error::{AtPath, catch_panic};
    pub use crate::given::{Environment, GivenFile, Limited};
    pub use crate::limits::Limits;
    pub use crate::note::Note;
    pub use crate::paths::{
        as_bytes, as_path, follow, is_descriptor, printable, repository_top, settled, within,
    };
    pub use crate::settings::{DupesSettings, Freshness, Noise, Settings};
    pub use crate::whole_file::{Draft, write_whole};
}

/// A file's text, and places in it.
pub mod text {
    pub use crate::text::columns::{Encoding, characters, lines};
    pub use crate::text::decode::read_text;
    pub use crate::text::identifiers::is_identifier_char;
    pub use crate::text::tokens::with_newlines;
}

/// The index of one root.
pub mod index {
    pub use crate::index::global::GlobalSource;
    pub use crate::index::{Backlog, LiveIndex, MARKER_NAME, Suspects, Urgency, Watch};
    pub use crate::stamp::wait_for_known_stamps;
    pub use crate::store::DiskUsage;
}

/// The queries.
pub mod query {
    pub use crate::answer::answer;
    pub use crate::query::best::{Ranked, merge};
    pub use crate::query::bytes::{RepeatsQuery, lce};
    pub use crate::query::definitions::{JumpRank, LONGEST_NAME, definitions};
    pub use crate::query::dupes::corpus::references::{check_references, refers_outside};
    pub use crate::query::dupes::export::{
        FINGERPRINT_VERSION, Fingerprinted, export, export_settings,
    };
    pub use crate::query::dupes::gate::Gates;
    pub use crate::query::dupes::gate::baseline::file::{
        load as load_baseline, save as save_baseline,
    };
    pub use crate::query::dupes::gate::carry::carry_over;
    pub use crate::query::dupes::gate::change::diverged::Diverged;
    pub use crate::query::dupes::gate::unsaved::diverged_since;
    pub use crate::query::dupes::judge::families::families;
    pub use crate::query::dupes::{Like, duplicates, query_of_editor, query_with};
    pub use crate::query::files::{FileRank, files};
    pub use crate::query::find::find;
    pub use crate::query::outline::{
        marks_in_names, may_be_source, outline, outline_of_text, text_of,
    };
    pub use crate::query::places::{MOST_PLACES, Place, PlaceRank, name_in_line, places};
    pub use crate::query::prefix::prefix;
    pub use crate::query::roles::Section;
    pub use crate::query::scope::Scope;
    pub use crate::query::search::command::{check_flags, print as print_search};
    pub use crate::query::search::files_on_disk;
    pub use crate::query::search::filter::type_list;
    pub use crate::query::search::joiner::{Joiner, Searched};
    pub use crate::query::search::options;
    pub use crate::query::search::pattern::{MOST_PATTERN_BYTES, fault_in_regex};
    pub use crate::query::search::pcre2::pcre2_version;
    pub use crate::query::{Buffer, Buffers, Output, Progress};

    /// What a replacement would change.
    pub mod replace {
        pub use crate::query::replace::coding::{Decoded, Unwritable};
        pub use crate::query::replace::patch::unified;
        pub use crate::query::replace::tree::edits_in_tree;
        pub use crate::query::replace::{Edit, Replacement, Replacer, apply};
    }
}

/// Their results, for people and for programs.
pub mod report {
    pub use crate::report::outline::outline_rows;
    pub use crate::report::repeats::print_repeats;
    pub use crate::report::{
        Report, ReportFormat, counted, describe_copy, duplicates_as_json, print_duplicates,
        summary_as_json,
    };
}

/// Where daemons are, and how they are started and stopped.
pub mod daemons {
    pub use crate::daemons::other_roots::ask_index;
    pub use crate::daemons::places::Places;
    pub use crate::daemons::remote::{Outcome, Remote, Running};
    pub use crate::daemons::stopping::Stopped;
    pub use crate::daemons::upkeep::Upkeep;

    /// Which folder is the root.
    pub mod roots {
        pub use crate::daemons::roots::*;
    }
}

/// The messages.
pub mod protocol {
    pub use crate::protocol::build::Build;
    pub use crate::protocol::caller::{Caller, Sight, surroundings};
    pub use crate::protocol::connection::{Connection, Receive};
    pub use crate::protocol::{Declined, Hello, Remedy, Reply, Request, Status, Version, Welcome};

    /// The socket's framing.
    pub mod frame {
        pub use crate::protocol::frame::*;
    }

    /// LSP's framing.
    pub mod lsp_frame {
        pub use crate::protocol::lsp_frame::*;
    }
}
