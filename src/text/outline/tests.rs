use super::*;
use crate::text::languages::Languages;
use crate::text::lexer::lex;

#[test]
fn definitions_are_found_in_each_style() {
    for (language, text, expected) in [
        (
            "c",
            "int f(void);\nstatic struct a *\ng(int x)\n{\n#if A\n if (a) {\n#else\n if (b) {\n#endif\n }\n}\n\
             struct b {\n int c;\n};\nint t[] = {\n 1\n};\nh(1);",
            "f:1-1 g:2-11 b:12-14 :15-17",
        ),
        (
            "java",
            "class A {\n  int a;\n  @B(1)\n  void f()\n      throws C {\n    g(1);\n  }\n}",
            "A:1-8 f:3-7",
        ),
        (
            "c",
            "extern \"C\" {\nextern int a;\nextern int e(void);\nextern int f(void) {\n g();\n}\nextern int h(void)\n{\n g();\n}\n}",
            "f:4-6 h:7-10",
        ),
        ("java", "class A {\n  @B @C(1) void f() {\n    g(1);\n  }\n}", "A:1-5 f:2-4"),
        (
            "python",
            "class A(B):\n  @c\n  def f(\n    x\n  ):\n    y = {\n 1}\n\n  z = 1\nw = 2",
            "A:1-9 f:2-7",
        ),
        (
            "ruby",
            "module A\n  def self.f(x)\n    if x\n    end\n  rescue\n    y\n  end\nend\nit 'a' do\n  b\nend",
            "A:1-8 f:2-7 :9-11",
        ),
        (
            "go",
            "func (s *S) f() interface{} {\n\tgo func() {\n\t}()\n}\ntype T struct {\n\ta int\n}",
            "f:1-4 T:5-7",
        ),
        (
            "rust",
            "impl<T> A for B<T> {\n    #[c]\n    pub(crate) fn f()\n    where\n        T: D,\n    {\n        g();\n    }\n}",
            "B:1-9 f:2-8",
        ),
        (
            "typescript",
            "export const f = async (a) => {\n  b();\n};\ntest('c', () => {\n  d();\n});\nclass E {\n  g(h) {\n  }\n}",
            "f:1-3 :4-6 E:7-10 g:8-9",
        ),
        ("javascript", "class A {\n  #f(b) {\n    c();\n  }\n  g() {\n  }\n}", "A:1-7 f:2-4 g:5-6"),
        ("rust", "fn f() {\n    quote! {\n        #a: {\n        },\n    };\n    g();\n}", "f:1-7"),
        (
            "swift",
            "struct A {\n  init<B>(b: B)\n    where B: C {\n    d()\n  }\n  init?(e: E) {\n    f()\n  }\n}",
            "A:1-9 init:2-5 init:6-8",
        ),
        ("clojure", "(defn f [x]\n  (g x))\n(h 1)", "f:1-2"),
    ] {
        let (languages, text) = (Languages::built_in(), text.as_bytes());
        let language = languages.named(language).unwrap();
        let tokens = lex(text, (languages, language)).tokens;
        let describe = |unit: &Unit| {
            let name =
                String::from_utf8_lossy(unit.name.map_or(&[], |name| tokens[name].text(text)));
            format!(
                "{name}:{}-{}",
                tokens[unit.tokens.start].line,
                tokens[unit.tokens.end - 1].line
            )
        };
        assert_eq!(
            units(&tokens, text, language).iter().map(describe).collect::<Vec<_>>().join(" "),
            expected
        );
    }
}
