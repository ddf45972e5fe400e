//! Kani's attributes, and its derive macro.

extern crate proc_macro;

mod derive;

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

/// Also exports a function that runs the proof, and ends the path, unless its argument is zero.
///
/// Only the explored crates have `cfg(wasmtrail)`. A dependency's proofs lose their bodies, which
/// may use parts of Kani that are missing here.
#[proc_macro_attribute]
pub fn proof(_: TokenStream, function: TokenStream) -> TokenStream {
    let words: Vec<_> = ungrouped(function.clone()).iter().map(TokenTree::to_string).collect();
    let keyword = words.iter().position(|word| word == "fn").expect("a function");
    let name = &words[keyword + 1];
    let is_async = words[..keyword].iter().any(|word| word == "async");
    let call = if is_async { format!("::kani::block_on({name}())") } else { format!("{name}()") };
    // A `main` that is a proof is not also the program.
    let is_kept = if name == "main" { "all(wasmtrail, kani)" } else { "wasmtrail" };
    let export = format!(
        r#"#[cfg(all(wasmtrail, kani))]
        const _: () = {{
            #[export_name = concat!("proof:", module_path!(), "::{name}@", file!(), ":", line!())]
            extern "C" fn __wasmtrail_proof(is_chosen: i32) {{
                if is_chosen != 0 {{
                    let _ = {call};
                    ::kani::end_of_proof()
                }}
            }}
        }};"#
    );
    TokenStream::from_iter([
        code(format!("#[cfg({is_kept})]")),
        function.clone(),
        code("#[cfg(not(wasmtrail))]".into()),
        refusing("a call of another crate's proof", function),
        code(export),
    ])
}

#[proc_macro_attribute]
pub fn proof_for_contract(arguments: TokenStream, function: TokenStream) -> TokenStream {
    proof(arguments, refusing("kani::proof_for_contract", function))
}

macro_rules! attributes {
    (ignored: $($ignored:ident)*; refused: $($refused:ident)*;) => {
        $(#[proc_macro_attribute]
        pub fn $ignored(_: TokenStream, item: TokenStream) -> TokenStream {
            item
        })*
        $(#[proc_macro_attribute]
        pub fn $refused(_: TokenStream, function: TokenStream) -> TokenStream {
            refusing(concat!("kani::", stringify!($refused)), function)
        })*
    };
}
attributes! {
    ignored: unwind solver requires ensures modifies recursion;
    refused: should_panic stub stub_verified;
}

#[proc_macro_derive(Arbitrary)]
pub fn derive_arbitrary(item: TokenStream) -> TokenStream {
    code(derive::arbitrary(&ungrouped(item)))
}

/// The function with a body that leaves the verdict incomplete.
fn refusing(what: &str, function: TokenStream) -> TokenStream {
    let mut tokens = ungrouped(function);
    let message = format!(r#"b"{what} is not supported\0""#);
    let body = code(format!("::kani::refuse({message})"));
    *tokens.last_mut().expect("a function") = Group::new(Delimiter::Brace, body).into();
    tokens.into_iter().collect()
}

/// Without the invisible groups in which `macro_rules!` wraps what it substitutes.
fn ungrouped(stream: TokenStream) -> Vec<TokenTree> {
    let parts = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => ungrouped(group.stream()),
        other => vec![other],
    };
    stream.into_iter().flat_map(parts).collect()
}

fn code(text: String) -> TokenStream {
    text.parse().unwrap()
}
