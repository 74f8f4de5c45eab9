#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| smlif::fuzzing::run(smlif::fuzzing::regex, data));
