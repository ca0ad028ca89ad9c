"""The names of the environment variables that change what the package does."""

# Set by a user, or by whoever runs a server.
DATA = "EEGKIT_DATA"  # the folder of the public data sets
THREADS = "EEGKIT_THREADS"  # how many recordings are measured at once
TOKEN = "EEGKIT_TOKEN"  # what visitors of `eegkit serve` must know
UPLOAD_GRACE_S = "EEGKIT_UPLOAD_GRACE_S"  # how long an upload outlives the last page of its browser
IDLE_LIMIT_S = "EEGKIT_IDLE_LIMIT_S"  # after which an untouched dashboard gives up its kernel
RECORDINGS = "EEGKIT_RECORDINGS"  # the folder in which pages keep the studies that they record
HEADSETS = "EEGKIT_HEADSETS"  # 1 if whoever opens a page sits at this machine, and so may connect a headset; else 0

# Set by a command for the kernels that it starts.
SOURCE = "EEGKIT_SOURCE"  # --data, on which the data pickers start
UPLOADS = "EEGKIT_UPLOADS"  # the folder that holds every browser's upload
PAGE_HAS_BOKEH = "EEGKIT_PAGE_HAS_BOKEH"  # the page loads BokehJS itself, so a lesson does not send it
QUERY_FILE = "EEGKIT_QUERY_FILE"  # where a kernel that was started before its page finds the page's query
EXPORT_QUERY = "EEGKIT_EXPORT_QUERY"  # the --set of `eegkit export`, as a query

# Set by Voila, and by `eegkit serve` in its manner.
SERVER_SOFTWARE = "SERVER_SOFTWARE"  # begins with "voila" in a dashboard's kernel
QUERY_STRING = "QUERY_STRING"  # the query that a dashboard was opened with

# Set by Binder and JupyterHub.
MEM_LIMIT = "MEM_LIMIT"  # the bytes of memory that a user's server and kernels may take together
HUB_USER = "JUPYTERHUB_USER"  # whose server this is, on a machine that is not theirs
