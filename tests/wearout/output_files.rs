//! `--out` loses nothing that its path leads to.
#![cfg(unix)]

use std::fs::{File, hard_link};
use std::os::unix::fs::symlink;

use crate::support::{Desk, process};

const COMMANDS: [&str; 2] = ["run extreme-shock --cycles 200", "sweep extreme-shock --vary a=0.9,0.95 --cycles 200"];

#[test]
fn the_file_behind_standard_output_is_added_to() {
    for command in COMMANDS {
        let (desk, command) = (Desk::new(), format!("{command} --format csv"));
        let kept = File::options().append(true).open(desk.write("kept.txt", "kept\n")).unwrap();
        assert!(
            process(desk.path(), &format!("{command} --out /dev/stdout"))
                .stdout(kept)
                .output()
                .unwrap()
                .status
                .success()
        );
        assert_eq!(desk.read("kept.txt"), format!("kept\n{}", desk.command(&command).stdout));
    }
}

#[test]
fn links_are_written_through() {
    for command in COMMANDS {
        let (desk, command) = (Desk::new(), format!("{command} --format markdown"));
        let link = desk.write("links/empty", "").with_file_name("dangling");
        symlink("../target", &link).unwrap();
        hard_link(desk.write("first", ""), desk.path().join("second")).unwrap();
        for (out, other) in [("links/dangling", "target"), ("first", "second")] {
            assert_eq!(desk.command(&format!("{command} --out {out}")).status, 0);
            assert_eq!(desk.read(other), desk.command(&command).stdout);
        }
        assert!(link.is_symlink());
    }
}
