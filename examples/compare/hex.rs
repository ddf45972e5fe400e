/// The value of a hexadecimal number, or -1 if it has another character.
#[no_mangle]
pub unsafe extern "C" fn parse_hex(text: *const u8, length: usize) -> i32 {
    std::slice::from_raw_parts(text, length)
        .iter()
        .try_fold(0, |value, &c| Some(value * 16 + (c as char).to_digit(16)?))
        .map_or(-1, |value| value as i32)
}
