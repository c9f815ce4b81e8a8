"""Finding a person, erasure, retention and legal holds, and checking the audit trail."""
