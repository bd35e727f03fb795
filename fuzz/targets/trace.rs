#![no_main]

/// Gives each record the checksum that it should have, or next to no change would get past that
/// check.
fn mend_checksums(mut rest: &mut [u8]) -> Option<()> {
    rest.split_off_mut(..16)?;
    loop {
        let header = rest.split_off_mut(..16)?;
        let [kind, length] = [0, 1].map(|at| u32::from_le_bytes(header.as_chunks().0[at]));
        let checksum = xxhash_rust::xxh3::xxh3_64_with_seed(
            rest.split_off_mut(..length as usize)?,
            kind.into(),
        );
        header[8..].copy_from_slice(&checksum.to_le_bytes());
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    mend_checksums(&mut bytes);
    if let Ok(trace) = vertrace::Trace::from_bytes(bytes) {
        vertrace_fuzz::examine(&trace);
    }
});
