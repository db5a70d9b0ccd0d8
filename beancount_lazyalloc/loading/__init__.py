"""The ledger as files and as a load: trying changes out, and telling a misread or filtered one."""
