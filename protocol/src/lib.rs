//! Ids, virtual time, messages and the wire format of unet.
