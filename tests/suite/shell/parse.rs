//! The shell's grammar.

/// Chains of pipelines. Each pipeline says whether `||` comes before it.
pub type Script = Vec<Vec<(bool, Vec<Step>)>>;
pub type Word = Vec<Piece>;

pub struct Step {
    pub action: Action,
    pub redirections: Vec<(&'static str, Word)>,
}

pub enum Action {
    Command(Vec<Word>),
    Subshell(Script),
    /// The variable, its values and the body.
    Loop(String, Vec<Word>, Script),
}

pub enum Piece {
    Text(String),
    Variable(String),
    Star,
}

/// What is left of the text.
struct Parser<'a>(&'a str);

pub fn parse(text: &str) -> Script {
    let mut parser = Parser(text);
    let script = parser.script();
    assert!(parser.0.is_empty(), "this shell cannot read `{}`", parser.0);
    script
}

impl Parser<'_> {
    /// Takes `token` if it comes next, after any blanks and comment.
    fn take(&mut self, token: &str) -> bool {
        self.0 = self.0.trim_start_matches(' ');
        if self.0.starts_with('#') {
            self.0 = self.0.trim_start_matches(|own| own != '\n');
        }
        self.0.strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert!(self.take(token), "this shell expects `{token}` at `{}`", self.0);
    }

    fn script(&mut self) -> Script {
        let mut script = Script::new();
        loop {
            while self.take(";") || self.take("\n") {}
            if self.0.is_empty() || self.0.starts_with(')') || self.0.starts_with("done") {
                return script;
            }
            let mut chain = vec![(false, self.pipeline())];
            while let Some(operator) = ["&&", "||"].into_iter().find(|own| self.take(own)) {
                chain.push((operator == "||", self.pipeline()));
            }
            script.push(chain);
        }
    }

    fn script_up_to(&mut self, end: &str) -> Script {
        let script = self.script();
        self.expect(end);
        script
    }

    fn pipeline(&mut self) -> Vec<Step> {
        let mut steps = vec![self.step()];
        while !self.0.starts_with("||") && self.take("|") {
            steps.push(self.step());
        }
        steps
    }

    fn step(&mut self) -> Step {
        let mut action = if self.take("(") {
            Action::Subshell(self.script_up_to(")"))
        } else if self.take("for ") {
            let name = self.name();
            self.expect("in ");
            let values = Vec::from_iter(std::iter::from_fn(|| self.word()));
            self.expect("; do ");
            Action::Loop(name, values, self.script_up_to("done"))
        } else {
            Action::Command(Vec::new())
        };
        let mut redirections = Vec::new();
        loop {
            if let Some(operator) = ["2>&", ">>", ">", "<"].into_iter().find(|own| self.take(own)) {
                redirections.push((operator, self.word().expect("this shell needs a name there")));
            } else if let (Action::Command(words), Some(word)) = (&mut action, self.word()) {
                words.push(word);
            } else {
                let is_empty = matches!(&action, Action::Command(words) if words.is_empty());
                assert!(!is_empty, "this shell cannot read `{}`", self.0);
                return Step { action, redirections };
            }
        }
    }

    fn name(&mut self) -> String {
        let length = self.0.find(|own: char| !own.is_alphanumeric() && !"_?".contains(own));
        let name;
        (name, self.0) = self.0.split_at(length.unwrap_or(self.0.len()));
        name.into()
    }

    fn word(&mut self) -> Option<Word> {
        let (mut word, mut quote) = (Word::new(), None);
        word.extend(self.take("~").then(|| Piece::Variable("HOME".into())));
        while let Some(next) = self.0.chars().next() {
            if quote.is_none() && " \n;&|<>()".contains(next) {
                break;
            }
            self.0 = &self.0[next.len_utf8()..];
            word.push(match (quote, next) {
                (None, '\'' | '"') | (Some('\''), '\'') | (Some('"'), '"') => {
                    quote = quote.xor(Some(next));
                    Piece::Text(String::new())
                }
                (None | Some('"'), '$') => Piece::Variable(self.name()),
                (None, '*') => Piece::Star,
                _ => Piece::Text(next.into()),
            });
        }
        (!word.is_empty()).then_some(word)
    }
}
