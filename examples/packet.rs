//! Adds up a packet from standard input: a count, then that many bytes.
use std::io::Read;

fn checksum(packet: &[u8]) -> Option<u32> {
    let count = usize::from(*packet.first()?);
    if count > packet.len() {
        return None;
    }
    let body = &packet[1..1 + count]; // The bug: the count itself takes up a byte too.
    Some(body.iter().map(|&byte| u32::from(byte)).sum())
}

fn main() {
    let mut packet = Vec::new();
    std::io::stdin().read_to_end(&mut packet).expect("cannot read the packet");
    if checksum(&packet).is_none() {
        eprintln!("malformed packet");
        std::process::exit(1);
    }
}
