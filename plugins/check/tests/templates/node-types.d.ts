// Added to every test build. It finds the project's @types/node, else the one that comes with tsmk.
/// <reference types="node" />
