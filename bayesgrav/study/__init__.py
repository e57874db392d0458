"""The workflow, study files, saving and loading, batches."""
