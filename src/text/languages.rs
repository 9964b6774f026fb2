//! The table of languages that drives the lexer. The stored fingerprints depend on it, so a change
//! here needs a new `ANALYSIS_VERSION`.

/// What the lexer needs to know of a language.
#[derive(Debug)]
pub(crate) struct Language {
    pub name: &'static str,
    extensions: &'static str,
    pub line_comments: &'static [&'static str],
    pub block_comment: Option<(&'static str, &'static str)>,
    /// Tried in order, so a longer opener comes first.
    pub quotes: &'static [Quote],
    pub features: &'static [Feature],
    /// The words that open an import statement.
    pub imports: &'static str,
    /// The words that are not names, and so may not be renamed.
    pub keywords: &'static [&'static str],
}

/// One way to write a string.
#[derive(Debug)]
pub(crate) struct Quote {
    pub open: &'static str,
    pub close: &'static str,
    pub escapes: bool,
    pub multi_line: bool,
    /// What opens code inside the string. Its last byte is a bracket, whose partner ends the code.
    pub interpolation: Option<&'static str>,
}

/// Syntax that a row of the table cannot spell out.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Feature {
    NestedComments,
    /// `'a` is a lifetime or a symbol, and only `'a'` a character.
    ShortCharacters,
    /// `r#"…"#`
    RustRawStrings,
    /// `#"…"#`
    SwiftRawStrings,
    /// `R"tag(…)tag"`
    CppRawStrings,
    /// `[==[…]==]`, as a string or after `--` as a comment.
    LongBrackets,
    /// `$tag$…$tag$`
    DollarQuotes,
    /// `%w[…]` and `=begin` comments.
    RubyLiterals,
    Heredocs,
    RegexLiterals,
    /// `1'000`
    DigitQuotes,
    /// `#` opens a comment only at the start of a word, and `\` quotes the next byte.
    ShellWords,
    /// `#[` opens an attribute and not a comment.
    HashAttributes,
    /// `-` is part of a name.
    DashedNames,
    /// `$` is part of a name.
    DollarNames,
    CaselessKeywords,
    /// An import runs to its `;`, however many lines that takes.
    SemicolonImports,
    /// A file of very long lines is taken to be minified.
    Minifiable,
}

use Feature::*;

impl Quote {
    const fn new(mark: &'static str) -> Self {
        Self { open: mark, close: mark, escapes: true, multi_line: false, interpolation: None }
    }

    const fn long(mark: &'static str) -> Self {
        Self { multi_line: true, ..Self::new(mark) }
    }

    const fn raw(mark: &'static str) -> Self {
        Self { escapes: false, ..Self::long(mark) }
    }

    const fn with(self, interpolation: &'static str) -> Self {
        Self { interpolation: Some(interpolation), ..self }
    }
}

const DOUBLE: Quote = Quote::new("\"");
const SINGLE: Quote = Quote::new("'");
const TRIPLE: &str = "\"\"\"";

const CONTROL: &str = "if else for while do break continue return true false";
const OBJECTS: &str = "class new this try catch finally throw null private protected public";
const C_WORDS: &str = "auto case char const default double enum extern float goto inline int long \
    register restrict short signed sizeof static struct switch typedef union unsigned void \
    volatile bool NULL define undef ifdef ifndef elif endif include pragma";
const JS_WORDS: &str = "async await case const debugger default delete export extends from \
    function import in instanceof let of static super switch typeof undefined var void with yield";

/// Any other text: words, numbers, quoted strings and punctuation.
pub(crate) const GENERIC: Language = Language {
    name: "generic",
    extensions: "",
    line_comments: &[],
    block_comment: None,
    quotes: &[DOUBLE],
    features: &[],
    imports: "",
    keywords: &[],
};

const C: Language = Language {
    name: "c",
    extensions: "c h",
    line_comments: &["//"],
    block_comment: Some(("/*", "*/")),
    quotes: &[DOUBLE, SINGLE],
    features: &[DigitQuotes, CppRawStrings],
    imports: "#include #import",
    keywords: &[CONTROL, C_WORDS],
};

const JAVASCRIPT: Language = Language {
    name: "javascript",
    extensions: "js jsx mjs cjs",
    quotes: &[DOUBLE, SINGLE, Quote::long("`").with("${")],
    features: &[RegexLiterals, DollarNames, Minifiable],
    imports: "import require",
    keywords: &[CONTROL, OBJECTS, JS_WORDS],
    ..C
};

pub(crate) static ALL: [Language; 19] = [
    C,
    Language {
        name: "cpp",
        extensions: "cc cpp cxx c++ hh hpp hxx h++ ipp inl",
        keywords: &[
            CONTROL,
            OBJECTS,
            C_WORDS,
            "constexpr const_cast decltype delete dynamic_cast explicit friend mutable namespace \
            noexcept nullptr operator override reinterpret_cast static_assert static_cast template \
            typename using virtual co_await co_return co_yield concept requires",
        ],
        ..C
    },
    Language {
        name: "csharp",
        extensions: "cs",
        quotes: &[
            Quote::raw(TRIPLE),
            Quote { open: "@\"", ..Quote::raw("\"") },
            Quote { open: "@$\"", ..Quote::raw("\"") },
            DOUBLE,
            SINGLE,
        ],
        features: &[],
        imports: "using",
        keywords: &[
            CONTROL,
            OBJECTS,
            "abstract as async await base bool byte case char const decimal default delegate \
            double enum event float foreach get goto in int interface internal is lock long \
            namespace object operator out override params readonly record ref sealed set short \
            static string struct switch typeof uint ulong using var virtual void yield",
        ],
        ..C
    },
    Language {
        name: "java",
        extensions: "java",
        quotes: &[Quote::long(TRIPLE), DOUBLE, SINGLE],
        features: &[DollarNames, SemicolonImports],
        imports: "import package",
        keywords: &[
            CONTROL,
            OBJECTS,
            "abstract assert boolean byte case char default double enum extends final float \
            implements import instanceof int interface long native package record short static \
            super switch synchronized throws transient var void volatile yield",
        ],
        ..C
    },
    Language {
        name: "kotlin",
        extensions: "kt kts",
        quotes: &[Quote::raw(TRIPLE).with("${"), DOUBLE.with("${"), SINGLE],
        features: &[NestedComments],
        imports: "import package",
        keywords: &[
            CONTROL,
            OBJECTS,
            "abstract as by companion fun import in interface internal is lateinit object open \
            override package sealed super suspend typealias val var when",
        ],
        ..C
    },
    Language {
        name: "scala",
        extensions: "scala sc",
        quotes: &[Quote::raw(TRIPLE), DOUBLE],
        features: &[NestedComments, ShortCharacters],
        imports: "import package",
        keywords: &[
            CONTROL,
            OBJECTS,
            "abstract case def enum extends final given implicit import lazy match object override \
            package sealed super then trait type using val var with yield",
        ],
        ..C
    },
    Language {
        name: "go",
        extensions: "go",
        quotes: &[DOUBLE, SINGLE, Quote::raw("`")],
        features: &[],
        imports: "import package",
        keywords: &[
            CONTROL,
            "case chan const default defer fallthrough func go goto import interface map nil \
            package range select struct switch type var",
        ],
        ..C
    },
    Language {
        name: "rust",
        extensions: "rs",
        quotes: &[Quote::long("\"")],
        features: &[NestedComments, ShortCharacters, RustRawStrings, SemicolonImports],
        imports: "use",
        keywords: &[
            CONTROL,
            "as async await const crate dyn enum extern fn impl in let loop match mod move mut pub \
            ref self Self static struct super trait type unsafe use where",
        ],
        ..C
    },
    Language {
        name: "swift",
        extensions: "swift",
        quotes: &[Quote::long(TRIPLE).with("\\("), DOUBLE.with("\\(")],
        features: &[NestedComments, SwiftRawStrings, DollarNames],
        imports: "import",
        keywords: &[
            CONTROL,
            OBJECTS,
            "as async await case default defer enum extension fallthrough func guard import in \
            init inout internal is let nil override protocol repeat self static struct super \
            switch throws typealias var where",
        ],
        ..C
    },
    JAVASCRIPT,
    Language {
        name: "typescript",
        extensions: "ts tsx mts cts",
        keywords: &[
            CONTROL,
            OBJECTS,
            JS_WORDS,
            "abstract any as boolean declare enum implements interface keyof namespace never \
            number readonly satisfies string unknown",
        ],
        ..JAVASCRIPT
    },
    Language {
        name: "python",
        extensions: "py pyi pyw",
        line_comments: &["#"],
        quotes: &[Quote::long(TRIPLE), Quote::long("'''"), DOUBLE, SINGLE],
        imports: "import from",
        keywords: &["False None True and as assert async await break class continue def del elif \
            else except finally for from global if import in is lambda nonlocal not or pass raise \
            return try while with yield"],
        ..GENERIC
    },
    Language {
        name: "ruby",
        extensions: "rb rake gemspec",
        line_comments: &["#"],
        quotes: &[Quote::long("\"").with("#{"), Quote::long("'"), Quote::new("`").with("#{")],
        features: &[Heredocs, RegexLiterals, RubyLiterals],
        imports: "require require_relative",
        keywords: &[
            CONTROL,
            "alias and begin case class def elsif end ensure in module next nil not or redo rescue \
            retry self super then unless until when yield",
        ],
        ..GENERIC
    },
    Language {
        name: "php",
        extensions: "php phtml",
        line_comments: &["//", "#"],
        quotes: &[Quote::long("\""), Quote::long("'")],
        features: &[Heredocs, HashAttributes, DollarNames, CaselessKeywords, SemicolonImports],
        imports: "use namespace require require_once include include_once",
        keywords: &[
            CONTROL,
            OBJECTS,
            "abstract and array as case const default echo elseif extends final fn foreach \
            function implements instanceof interface isset match namespace or static switch trait \
            unset use yield $this",
        ],
        ..C
    },
    Language {
        name: "lua",
        extensions: "lua",
        line_comments: &["--"],
        quotes: &[DOUBLE, SINGLE],
        features: &[LongBrackets],
        imports: "require",
        keywords: &[CONTROL, "and elseif end function goto in local nil not or repeat then until"],
        ..GENERIC
    },
    Language {
        name: "shell",
        extensions: "sh bash zsh ksh",
        line_comments: &["#"],
        quotes: &[
            Quote::long("\"").with("$("),
            Quote { open: "$'", ..Quote::long("'") },
            Quote::raw("'"),
        ],
        features: &[Heredocs, ShellWords],
        imports: "source",
        keywords: &[CONTROL, "case done elif esac exit export fi function in local then until"],
        ..GENERIC
    },
    Language {
        name: "sql",
        extensions: "sql",
        line_comments: &["--"],
        quotes: &[Quote::raw("'"), Quote { escapes: false, ..DOUBLE }],
        features: &[DollarQuotes, CaselessKeywords],
        imports: "",
        keywords: &["all alter and as asc begin between by case create default delete desc \
            distinct drop else end exists foreign from group having in index inner insert into is \
            join key left like limit not null on or order outer primary references right select \
            set table then union unique update values view when where with"],
        ..C
    },
    Language {
        name: "css",
        extensions: "css",
        line_comments: &[],
        features: &[DashedNames, Minifiable],
        imports: "@import",
        keywords: &[],
        ..C
    },
    GENERIC,
];

impl Language {
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }
}

pub(crate) fn named(name: &str) -> Option<&'static Language> {
    ALL.iter().find(|language| language.name == name)
}

pub(crate) fn for_extension(extension: &str) -> Option<&'static Language> {
    let matches = |known: &str| known.eq_ignore_ascii_case(extension);
    ALL.iter().find(|language| language.extensions.split_whitespace().any(matches))
}
