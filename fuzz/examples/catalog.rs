#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| smlif::fuzzing::run(smlif::fuzzing::catalog, data));

smlif_fuzz::mutate_as_xml!();
