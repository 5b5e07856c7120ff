export const DEFAULT_API = '127.0.0.1:7373'
