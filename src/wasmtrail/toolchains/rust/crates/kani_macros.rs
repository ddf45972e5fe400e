//! Kani's attributes, and its derive macro.

extern crate proc_macro;

use proc_macro::{Delimiter, Group, Spacing, TokenStream, TokenTree};

/// Also exports a function that runs the proof, and ends the path, unless its argument is zero.
#[proc_macro_attribute]
pub fn proof(_: TokenStream, mut function: TokenStream) -> TokenStream {
    let mut tokens = function.clone().into_iter().map(|token| token.to_string());
    let name = tokens.find(|token| token == "fn").and(tokens.next()).expect("a function");
    function.extend(code(format!(
        r#"const _: () = {{
            #[export_name = concat!("proof:", module_path!(), "::{name}")]
            extern "C" fn __wasmtrail_proof(is_chosen: i32) {{
                if is_chosen != 0 {{
                    let _ = {name}();
                    unsafe {{ ::kani::host::exit(0) }}
                }}
            }}
        }};"#
    )));
    function
}

#[proc_macro_attribute]
pub fn proof_for_contract(arguments: TokenStream, function: TokenStream) -> TokenStream {
    proof(arguments, refusing("proof_for_contract", function))
}

macro_rules! attributes {
    (ignored: $($ignored:ident)*; refused: $($refused:ident)*;) => {
        $(#[proc_macro_attribute]
        pub fn $ignored(_: TokenStream, item: TokenStream) -> TokenStream {
            item
        })*
        $(#[proc_macro_attribute]
        pub fn $refused(_: TokenStream, function: TokenStream) -> TokenStream {
            refusing(stringify!($refused), function)
        })*
    };
}
attributes! {
    ignored: unwind solver requires ensures modifies recursion;
    refused: should_panic stub stub_verified;
}

/// The function with a body that leaves the verdict incomplete.
fn refusing(attribute: &str, function: TokenStream) -> TokenStream {
    let mut tokens: Vec<TokenTree> = function.into_iter().collect();
    let message = format!(r#"b"kani::{attribute} is not supported\0""#);
    let body = code(format!("unsafe {{ ::kani::host::unsupported({message}.as_ptr()) }}"));
    *tokens.last_mut().expect("a function") = Group::new(Delimiter::Brace, body).into();
    tokens.into_iter().collect()
}

#[proc_macro_derive(Arbitrary)]
pub fn derive_arbitrary(item: TokenStream) -> TokenStream {
    let is_keyword = |token: &TokenTree| ["struct", "enum"].contains(&&*token.to_string());
    let tokens: Vec<TokenTree> = item.into_iter().skip_while(|token| !is_keyword(token)).collect();
    let (keyword, name, rest) = match &tokens[..] {
        [keyword, name, rest @ ..] => (keyword.to_string(), name, rest),
        _ => panic!("Arbitrary can be derived only for a struct or an enum"),
    };
    let (generics, rest) = split_generics(rest);
    let body = rest.iter().rev().find_map(|token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    });
    let value = match body {
        Some(variants) if keyword == "enum" => any_variant(variants),
        Some(fields) => format!("Self {}", any_fields(Some(&fields.clone().into()))),
        None => format!("Self {}", any_fields(rest.first())),
    };
    let is_bound = |token: &&TokenTree| !is_punctuation(token, ';') && !is_braced(token);
    let bounds = rest.iter().skip_while(|token| token.to_string() != "where").take_while(is_bound);
    let (declared, used): (Vec<_>, Vec<_>) = list(generics).iter().map(|p| parameter(p)).unzip();
    code(format!(
        "impl<{}> ::kani::Arbitrary for {name}<{}> {} {{ fn any() -> Self {{ {value} }} }}",
        declared.join(","),
        used.join(","),
        text(bounds),
    ))
}

fn any_variant(variants: &Group) -> String {
    let mut values = list(&variants.stream().into_iter().collect::<Vec<_>>())
        .iter()
        .map(|variant| format!("Self::{} {}", variant[0], any_fields(variant.get(1))))
        .collect::<Vec<_>>();
    let (last, count) = (values.pop().expect("an enum with a variant"), values.len());
    let arms: String = values.iter().enumerate().map(|(n, each)| format!("{n} => {each},")).collect();
    format!("match ::kani::any_where(|n: &u32| *n <= {count}) {{ {arms} _ => {last} }}")
}

fn any_fields(fields: Option<&TokenTree>) -> String {
    let group = match fields {
        Some(TokenTree::Group(group)) => group,
        _ => return String::new(),
    };
    let made = list(&group.stream().into_iter().collect::<Vec<_>>()).into_iter().enumerate().map(
        |(position, field)| match field.iter().position(|token| is_punctuation(token, ':')) {
            Some(colon) if group.delimiter() == Delimiter::Brace => field[colon - 1].to_string(),
            _ => position.to_string(),
        } + ": ::kani::any(),",
    );
    format!("{{ {} }}", made.collect::<String>())
}

/// As the `impl` declares it, and as the type takes it.
fn parameter(tokens: &[TokenTree]) -> (String, String) {
    let declared = text(tokens.iter().take_while(|token| !is_punctuation(token, '=')));
    match &*tokens[0].to_string() {
        "'" => (declared, format!("'{}", tokens[1])),
        "const" => (declared, tokens[1].to_string()),
        name if declared.contains(':') => (declared + " + ::kani::Arbitrary", name.into()),
        name => (declared + ": ::kani::Arbitrary", name.into()),
    }
}

fn split_generics(tokens: &[TokenTree]) -> (&[TokenTree], &[TokenTree]) {
    match depths(tokens).position(|depth| depth == 0) {
        Some(end) if end > 0 => (&tokens[1..end], &tokens[end + 1..]),
        _ => (&[], tokens),
    }
}

/// The items between commas, without their attributes.
fn list(tokens: &[TokenTree]) -> Vec<Vec<TokenTree>> {
    let mut items = vec![vec![]];
    for (token, depth) in tokens.iter().zip(depths(tokens)) {
        let item: &mut Vec<TokenTree> = items.last_mut().unwrap();
        if depth == 0 && is_punctuation(token, ',') {
            items.push(vec![]);
        } else if matches!(&item[..], [first] if is_punctuation(first, '#')) {
            item.clear();
        } else {
            item.push(token.clone());
        }
    }
    items.retain(|item| !item.is_empty());
    items
}

/// How many angle brackets are open after each token. Those of `->` and `1 << 2` do not count.
fn depths(tokens: &[TokenTree]) -> impl Iterator<Item = usize> + '_ {
    (0..tokens.len()).scan(0usize, move |depth, at| {
        let before = at.checked_sub(1).map(|previous| &tokens[previous]);
        let is_operator = match before {
            Some(TokenTree::Punct(mark)) => {
                mark.spacing() == Spacing::Joint && (mark.as_char() == '-' || *depth == 0)
            }
            Some(TokenTree::Literal(_)) => *depth == 0,
            _ => false,
        };
        if !is_operator && is_punctuation(&tokens[at], '<') {
            *depth += 1;
        } else if !is_operator && is_punctuation(&tokens[at], '>') {
            *depth = depth.saturating_sub(1);
        }
        Some(*depth)
    })
}

fn is_punctuation(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(mark) if mark.as_char() == wanted)
}

fn is_braced(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn text<'a>(tokens: impl Iterator<Item = &'a TokenTree>) -> String {
    tokens.cloned().collect::<TokenStream>().to_string()
}

fn code(text: String) -> TokenStream {
    text.parse().unwrap()
}
