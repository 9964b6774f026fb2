//! Links the client at a fixed address. Relocating its tables of Unicode and of flags, which it mostly
//! never reads, would take a fifth of a rare search's time. The daemon keeps its random address.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let setting = |name| std::env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    if [setting("OS"), setting("ENV")] != ["linux", "gnu"] {
        return;
    }
    let flags: &[&str] = match setting("FEATURE").contains("crt-static") {
        false => &["-no-pie"],
        // GCC lets these overrule the `-static-pie` that rustc gives it. Another linker may not.
        true if std::env::var_os("RUSTC_LINKER").is_none() => &["-no-pie", "-static"],
        true => &[],
    };
    flags.iter().for_each(|flag| println!("cargo::rustc-link-arg-bin=strdb={flag}"));
}
