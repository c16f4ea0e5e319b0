//! The inspector's suite: scenario runner and report.
