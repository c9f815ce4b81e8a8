"""What each router keeps: submissions, drafts and the journal."""
