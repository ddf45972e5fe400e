//! `derive(Arbitrary)`, which reads a type's declaration from its tokens.
//!
//! The generated code names every field and matches on every variant, so rustc rejects it if the
//! reading has missed one.

use crate::ungrouped;
use proc_macro::{Delimiter, Group, Spacing, TokenStream, TokenTree};

pub fn arbitrary(item: &[TokenTree]) -> String {
    let start = item.iter().position(|token| is_word(token, "struct") || is_word(token, "enum"));
    let item = &item[start.expect("Arbitrary can be derived only for a struct or an enum")..];
    let (name, (generics, rest)) = (&item[1], split_generics(&item[2..]));
    // The last token is the braces of the body, or else a semicolon.
    let (last, rest) = rest.split_last().expect("a body");
    let value = match last {
        TokenTree::Group(variants) if is_word(&item[0], "enum") => any_variant(variants),
        TokenTree::Group(_) => format!("Self {}", any_fields(Some(last))),
        _ => format!("Self {}", any_fields(rest.first())),
    };
    let (mut declared, mut used, mut bounds) = (String::new(), String::new(), String::new());
    for parameter in list(generics, false) {
        let depths = depths(&parameter, false);
        let is_default = |at: &usize| depths[*at] == 0 && is_mark(&parameter[*at], '=');
        let end = (0..parameter.len()).find(is_default).unwrap_or(parameter.len());
        declared += &format!("{},", text(&parameter[..end]));
        used += &match &*parameter[0].to_string() {
            "'" => format!("'{},", parameter[1]),
            "const" => format!("{},", parameter[1]),
            name => {
                bounds += &format!("{name}: ::kani::Arbitrary,");
                format!("{name},")
            }
        };
    }
    if let Some(at) = rest.iter().position(|token| is_word(token, "where")) {
        bounds += &text(&rest[at + 1..]);
    }
    format!(
        "impl<{declared}> ::kani::Arbitrary for {name}<{used}> where {bounds} {{
            fn any() -> Self {{ {value} }}
        }}"
    )
}

fn any_variant(body: &Group) -> String {
    let variants = list(&ungrouped(body.stream()), true);
    let last = variants.len().checked_sub(1).expect("an enum with a variant");
    let (mut choices, mut patterns) = (String::new(), String::new());
    for (number, variant) in variants.iter().enumerate() {
        let chosen = if number == last { "_".into() } else { number.to_string() };
        choices += &format!("{chosen} => Self::{} {},", variant[0], any_fields(variant.get(1)));
        patterns += &format!("Self::{} {{ .. }} => (),", variant[0]);
    }
    format!(
        "let _ = |__value: &Self| match __value {{ {patterns} }};
        match ::kani::any_where(|__number: &u32| *__number <= {last}) {{ {choices} }}"
    )
}

fn any_fields(fields: Option<&TokenTree>) -> String {
    let group = match fields {
        Some(TokenTree::Group(group)) => group,
        _ => return String::new(),
    };
    let made = list(&ungrouped(group.stream()), false).into_iter().enumerate().map(
        |(position, field)| match field.iter().position(|token| is_mark(token, ':')) {
            Some(colon) if group.delimiter() == Delimiter::Brace => field[colon - 1].to_string(),
            _ => position.to_string(),
        } + ": ::kani::any(),",
    );
    format!("{{ {} }}", made.collect::<String>())
}

fn split_generics(tokens: &[TokenTree]) -> (&[TokenTree], &[TokenTree]) {
    match depths(tokens, false).iter().position(|depth| *depth == 0) {
        Some(end) if end > 0 => (&tokens[1..end], &tokens[end + 1..]),
        _ => (&[], tokens),
    }
}

/// The items between commas, without their attributes.
fn list(tokens: &[TokenTree], has_expressions: bool) -> Vec<Vec<TokenTree>> {
    let mut items = vec![vec![]];
    for (token, depth) in tokens.iter().zip(depths(tokens, has_expressions)) {
        let item: &mut Vec<TokenTree> = items.last_mut().unwrap();
        if depth == 0 && is_mark(token, ',') {
            items.push(vec![]);
        } else if matches!(&item[..], [first] if is_mark(first, '#')) {
            item.clear();
        } else {
            item.push(token.clone());
        }
    }
    items.retain(|item| !item.is_empty());
    items
}

/// How many angle brackets are open after each token.
///
/// In an expression, such as a discriminant, a `<` after an operand is an operator, or half of one.
fn depths(tokens: &[TokenTree], has_expressions: bool) -> Vec<usize> {
    let (mut depth, mut follows_operand, mut is_in_cast) = (0, false, false);
    let mut joined_to = None;
    let mut after = |token: &TokenTree| {
        let is_operator = has_expressions && depth == 0 && follows_operand && !is_in_cast;
        let closes = depth > 0 && is_mark(token, '>') && joined_to != Some('-');
        if is_mark(token, '<') && !is_operator {
            depth += 1;
        }
        depth -= closes as usize;
        joined_to = match token {
            TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint => Some(mark.as_char()),
            _ => None,
        };
        let starts_shift = is_operator && joined_to == Some('<');
        follows_operand = closes || starts_shift || !matches!(token, TokenTree::Punct(_));
        let is_in_path = matches!(token, TokenTree::Ident(_)) || is_mark(token, ':');
        is_in_cast = is_word(token, "as") || (is_in_cast && is_in_path);
        depth
    };
    tokens.iter().map(&mut after).collect()
}

fn is_mark(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(mark) if mark.as_char() == wanted)
}

fn is_word(token: &TokenTree, wanted: &str) -> bool {
    matches!(token, TokenTree::Ident(word) if word.to_string() == wanted)
}

fn text(tokens: &[TokenTree]) -> String {
    tokens.iter().cloned().collect::<TokenStream>().to_string()
}
