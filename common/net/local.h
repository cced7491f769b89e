/* How `dasfctl local` hands a node to a dasfd: `--local-ports` lists every node's loopback port,
 * and these descriptors are open. The sockets are bound already, so no other program can take a
 * port in between. */
#pragma once

enum {
    LOCAL_STREAM_FD = 3, /* the node's listening TCP socket */
    LOCAL_DATAGRAM_FD,   /* its UDP socket */
    LOCAL_PARENT_PIPE_FD /* a pipe that reads end-of-file once dasfctl is gone, however it ended */
};
